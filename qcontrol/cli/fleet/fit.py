"""The command `qcontrol fit`."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click

from qcontrol.cli import options
from qcontrol.cli.fleet.fitting import (
    Inputs,
    deliver,
    fit_options,
    for_each_group,
    inputs_of,
    misnamed_output,
    page_form,
)
from qcontrol.cli.options import Settings, common_options
from qcontrol.cli.streams import json_text, progress, tell, warn
from qcontrol.errors import Place, error
from qcontrol.fleet.fitting import fit as fitting
from qcontrol.fleet.fitting.lives.fit import BEST, FAMILIES, fit_laws, refuse_beside_laws
from qcontrol.fleet.fitting.output import laws as law_pages
from qcontrol.fleet.fitting.output import page as pages
from qcontrol.fleet.fitting.output.json_csv import fit_json, matrix_csv
from qcontrol.fleet.fitting.output.problem_file import (
    as_json,
    completed_problem,
    completed_with_laws,
)
from qcontrol.fleet.logs.log import Log
from qcontrol.fleet.logs.output.page import account_lines
from qcontrol.fleet.logs.reading.spec import LogSpec
from qcontrol.output.files import spare_inputs
from qcontrol.output.json_csv.csv_rows import with_header
from qcontrol.output.json_csv.json_objects import JsonObject
from qcontrol.output.typesetting import PAGE_FORMS
from qcontrol.reading.problems.draft import ProblemDraft

_Fits = Mapping[str | None, Any]  # by group
_LAWS = [*FAMILIES, BEST]
_PROBLEM_AS_JSON = "problem as json"
_FORM_BY_SUFFIX = {".csv": "csv", ".json": "json", ".jsonl": "json", ".ndjson": "json"}
_FORM_BY_SUFFIX |= {".yaml": "yaml", ".yml": "yaml"}
_OTHER_FORMATS = {
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers", ".tsv", ".parquet", ".feather"),
    *(".npy", ".npz", ".mat", ".pkl", ".h5", ".rds", ".db", ".sqlite", ".xml", ".toml"),
    *(".html", ".htm", ".doc", ".docx", ".pdf", ".png", ".svg", ".jpg", ".jpeg"),
    *(".zip", ".gz", ".bz2", ".xz", ".zst"),
}


class _Writer(NamedTuple):
    """The outputs of one kind of fit."""

    summary: Callable[[Any, str | None], list[str]]
    intervals: Callable[[Any], list[str]]
    page: Callable[[Any, str, str | None], str]
    json: Callable[[Any, str | None], JsonObject]
    csv: Callable[[_Fits], str]
    problem: Callable[[Any, ProblemDraft, Path, str | None], str]


_OF_A_MATRIX = _Writer(
    pages.summary, pages.interval_lines, pages.matrix_page, fit_json, matrix_csv, completed_problem
)
_OF_LAWS = _Writer(
    law_pages.summary,
    law_pages.law_lines,
    law_pages.laws_page,
    law_pages.laws_json,
    lambda fits: with_header(law_pages.law_rows(fits)),
    completed_with_laws,
)


@click.command(cls=options.InSections)
@fit_options("Add 95% intervals, from N resamples of the units.")
@click.option(
    "--law",
    metavar="NAME",
    shell_complete=lambda _context, _option, typed: [x for x in _LAWS if x.startswith(typed)],
    help=f"Fit this law for each stay: {', '.join(_LAWS[:-1])}; or best, by AIC.",
)
@click.option("--shape", type=float, metavar="K", help="With --law: keep its shape at K.")
@common_options(default=None, extra_formats=("yaml",))
def fit(
    sources: tuple[str, ...],
    spec: LogSpec,
    output: str | None,
    plot: str | None,
    overrides: Settings,
    form: str | None,
    **assumptions: Any,
) -> None:
    """Estimate the wear from records of inspections and work.

    LOG is a table with a row for each observation: unit, time, state, and optionally revised. Or it
    is a records file (.yaml) that describes several tables. With --problem the output is that
    problem, ready to solve; with --states it is the matrix, or with --law each stay's law.

    \b
    Examples:
      qcontrol fit records.yaml --problem costs.yaml | qcontrol solve -
      qcontrol fit lives.csv --age km --event event --law weibull --plot lives.png
      qcontrol fit log.csv --states 9,8,7 --period year --format csv
    """
    problem = assumptions["problem"]
    if problem is None and form == "yaml":
        raise click.UsageError("--format yaml needs --problem")
    inputs = inputs_of(sources, spec, overrides, assumptions)
    draft = inputs.draft
    output = None if output == "-" else output
    renews_table = form == "csv"
    form = _form(form, output, has_problem=problem is not None)
    if draft:
        may_replace = not inputs.description.has_groups and (renews_table or form != "csv")
        _spare_problem(output, problem, draft, form if may_replace else None)
        spare_inputs(plot, [problem, *draft.tables])
    spare_inputs(output, inputs.description.paths)
    spare_inputs(plot, [*inputs.description.paths, *([output] if output else [])])

    law, shape = assumptions.pop("law"), assumptions.pop("shape")
    if law is not None or shape is not None or inputs.has_laws:
        log, fits = _laws_of(inputs, law, shape, assumptions)
        writer = _OF_LAWS
    else:
        log, arguments = inputs.read(assumptions)
        with progress("Fitting") as update:
            fits = for_each_group(log, partial(fitting.fit, progress=update, **arguments))
        writer = _OF_A_MATRIX

    text = _text(writer, fits, draft, form, output)
    pictures = {}
    if plot:
        pictures[plot] = _picture(plot, fits, are_laws=writer is _OF_LAWS)
    tell(account_lines(log))
    for group, result in fits.items():
        tell(writer.summary(result, group))
        if form not in ("json", *PAGE_FORMS):
            tell(writer.intervals(result))
        warn(result.warnings)
    deliver(text, form, output, pictures)
    if len(fits) < len(log.groups):
        click.get_current_context().exit(1)


def _laws_of(
    inputs: Inputs, law: str | None, shape: float | None, assumptions: dict[str, Any]
) -> tuple[Log, _Fits]:
    names = ("allow_improvement", "bootstrap", "misread", "thin", "max_step")
    refuse_beside_laws(**{name: assumptions[name] for name in names})
    log = inputs.log()
    basis = inputs.to_fit.law_basis(log) if inputs.to_fit else None
    may_drop = assumptions["drop_improvements"]
    with progress("Fitting"):
        return log, for_each_group(log, lambda part: fit_laws(part, basis, law, shape, may_drop))


def _picture(path: str, fits: _Fits, are_laws: bool) -> bytes:
    from qcontrol.fleet.fitting.output.plot import draw_fits
    from qcontrol.fleet.fitting.output.probability_plot import draw_laws
    from qcontrol.output.plots.figure import plot_file

    draw = draw_laws if are_laws else draw_fits
    content, lacking = plot_file(path, lambda figure: draw(figure, fits))
    warn(lacking)
    return content


def _form(asked: str | None, output: str | None, has_problem: bool) -> str:
    """The format to write, which must be the one that the file's name promises."""
    suffix = Path(output or "").suffix.lower()
    place = Place(f"--output {output}")
    named = _FORM_BY_SUFFIX.get(suffix)
    if suffix in _OTHER_FORMATS:
        hint = "name it .csv, which a spreadsheet opens, .json or .yaml; for a picture use --plot"
        raise error(f"fit cannot write a {suffix} file", hint, place)
    if asked and named and asked != named and (asked, named) != ("json", "yaml"):  # JSON is YAML
        raise misnamed_output(named, asked, place)
    if named == "yaml" and not (has_problem or asked):
        hint = "add --problem, or name it .csv for the matrix alone"
        raise error("a YAML file is a whole problem, which needs costs", hint, place)
    if named == "json" and has_problem and not asked:
        return _PROBLEM_AS_JSON
    return asked or named or ("yaml" if has_problem else "table")


def _spare_problem(output: str | None, source: str, draft: ProblemDraft, form: str | None) -> None:
    """The problem file may be completed in place, and its table of transitions renewed."""
    own = (draft.matrix_key,)
    tables = dict(draft.fields.tables)
    data, _ = draft.fields.document.parsed
    written = data.get(draft.matrix_key or "") if isinstance(data, dict) else None
    inputs: list[str | Path] = [table for path, table in tables.items() if path != own]
    if form != "csv":
        inputs += tables.values()
        inputs += [draft.fields.document.path_of(written)] if isinstance(written, str) else []
    spare_inputs(output, inputs if form in ("yaml", _PROBLEM_AS_JSON) else [source, *inputs])


def _text(
    writer: _Writer, fits: _Fits, draft: ProblemDraft | None, form: str, output: str | None
) -> str:
    to_file = output is not None
    if form == "json":
        return "".join(json_text(writer.json(each, group), to_file) for group, each in fits.items())
    if form == "csv":
        return writer.csv(fits)
    if draft and form in ("yaml", _PROBLEM_AS_JSON):
        folder = Path(output).parent if output and not output.startswith("/dev/") else Path()
        texts = [writer.problem(each, draft, folder, group) for group, each in fits.items()]
        return "---\n".join(texts) if form == "yaml" else "".join(map(as_json, texts))
    form = page_form(form, output)
    return "\n".join(writer.page(each, form, group) for group, each in fits.items())
