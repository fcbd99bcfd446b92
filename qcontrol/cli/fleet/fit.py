"""The command `qcontrol fit`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from qcontrol.cli import options
from qcontrol.cli.fleet.fitting import (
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
from qcontrol.fleet.fitting.fit import Fit
from qcontrol.fleet.fitting.output import page as pages
from qcontrol.fleet.fitting.output.json_csv import fit_json, matrix_csv
from qcontrol.fleet.fitting.output.problem_file import as_json, completed_problem
from qcontrol.fleet.logs.output.page import account_lines
from qcontrol.fleet.logs.reading.spec import LogSpec
from qcontrol.output.files import spare_inputs
from qcontrol.output.typesetting import PAGE_FORMS
from qcontrol.reading.problems.draft import ProblemDraft

_Fits = Mapping[str | None, Fit]  # by group
_PROBLEM_AS_JSON = "problem as json"
_FORM_BY_SUFFIX = {".csv": "csv", ".json": "json", ".jsonl": "json", ".ndjson": "json"}
_FORM_BY_SUFFIX |= {".yaml": "yaml", ".yml": "yaml"}
_OTHER_FORMATS = {
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers", ".tsv", ".parquet", ".feather"),
    *(".npy", ".npz", ".mat", ".pkl", ".h5", ".rds", ".db", ".sqlite", ".xml", ".toml"),
    *(".html", ".htm", ".doc", ".docx", ".pdf", ".png", ".svg", ".jpg", ".jpeg"),
    *(".zip", ".gz", ".bz2", ".xz", ".zst"),
}


@click.command(cls=options.InSections)
@fit_options("Add 95% intervals, from N resamples of the units.")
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
    problem, ready to solve; with --states it is the matrix.

    \b
    Examples:
      qcontrol fit records.yaml --problem costs.yaml | qcontrol solve -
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

    log, arguments = inputs.read(assumptions)
    with progress("Fitting") as update:
        fits = for_each_group(log, lambda part: fitting.fit(part, progress=update, **arguments))
    text = _text(fits, draft, form, output)
    pictures = {}
    if plot:
        from qcontrol.fleet.fitting.output.plot import draw_fits
        from qcontrol.output.plots.figure import plot_file

        pictures[plot], lacking = plot_file(plot, lambda figure: draw_fits(figure, fits))
        warn(lacking)
    tell(account_lines(log))
    for group, result in fits.items():
        tell(pages.summary(result, group))
        if result.bootstrap and form not in ("json", *PAGE_FORMS):
            tell(pages.interval_lines(result))
        warn(result.warnings)
    deliver(text, form, output, pictures)
    if len(fits) < len(log.groups):
        click.get_current_context().exit(1)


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


def _text(fits: _Fits, draft: ProblemDraft | None, form: str, output: str | None) -> str:
    to_file = output is not None
    if form == "json":
        return "".join(json_text(fit_json(each, group), to_file) for group, each in fits.items())
    if form == "csv":
        return matrix_csv(fits)
    if draft and form in ("yaml", _PROBLEM_AS_JSON):
        folder = Path(output).parent if output and not output.startswith("/dev/") else Path()
        texts = [completed_problem(each, draft, folder, group) for group, each in fits.items()]
        return "---\n".join(texts) if form == "yaml" else "".join(map(as_json, texts))
    form = page_form(form, output)
    return "\n".join(pages.matrix_page(each, form, group) for group, each in fits.items())
