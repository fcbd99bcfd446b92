"""The command `qcontrol backtest`."""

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
from qcontrol.errors import Place, QcontrolError, error
from qcontrol.fleet.backtesting import backtest as backtesting
from qcontrol.fleet.backtesting.output.json_csv import backtest_csv, backtest_json
from qcontrol.fleet.backtesting.output.page import backtest_page
from qcontrol.fleet.backtesting.sentences import NO_LAWS
from qcontrol.fleet.logs.output.page import account_lines
from qcontrol.fleet.logs.reading.spec import LogSpec
from qcontrol.output.files import spare_inputs
from qcontrol.output.typesetting import LATEX, MARKDOWN

_FORM_BY_SUFFIX = {".csv": "csv", ".json": "json", ".jsonl": "json", ".txt": "table", "": None}
_FORM_BY_SUFFIX |= {".md": MARKDOWN, ".tex": LATEX}


@click.command(cls=options.InSections)
@click.option(
    "--from",
    "from_",
    metavar="TIME",
    help="Fit on the rows up to and including then. By default, two thirds of the log.",
)
@click.option(
    "--horizon",
    callback=options.length_option,
    metavar="N",
    help="Forecast so many periods after that. By default, all that remain.",
)
@fit_options("Add a 95% interval to each score, from N resamples of the units.")
@common_options(default=None)
def backtest(
    sources: tuple[str, ...],
    from_: str | None,
    spec: LogSpec,
    output: str | None,
    plot: str | None,
    overrides: Settings,
    form: str | None,
    **assumptions: Any,
) -> None:
    """Test the model on the log's own past.

    It fits the earlier rows, forecasts the later findings, and says whether that beats repeating
    each unit's last finding. LOG is read as by fit.

    \b
    Example:
      qcontrol backtest records.yaml --problem costs.yaml --from 2019 --horizon 5
    """
    output = None if output == "-" else output
    form = _form(form, output)
    problem = assumptions["problem"]
    inputs = inputs_of(sources, spec, overrides, assumptions)
    if inputs.has_laws:
        raise QcontrolError(NO_LAWS)
    read = list(inputs.description.paths)
    if inputs.draft:
        read += [problem, *inputs.draft.tables]
    spare_inputs(output, read)
    spare_inputs(plot, [*read, *([output] if output else [])])

    log, arguments = inputs.read(assumptions)
    with progress("Testing") as update:
        if from_ is None and log.groups:  # one time for all of them
            from_ = backtesting.usual_split(log.parts)
        tests = for_each_group(
            log, lambda part: backtesting.backtest(part, from_=from_, progress=update, **arguments)
        )
    pictures = {}
    if plot:
        from qcontrol.fleet.backtesting.output.plot import draw_backtests
        from qcontrol.output.plots.figure import plot_file

        pictures[plot], lacking = plot_file(plot, lambda figure: draw_backtests(figure, tests))
        warn(lacking)
    to_file = output is not None
    if form == "json":
        text = "".join(json_text(backtest_json(*each), to_file) for each in tests.items())
    elif form == "csv":
        text = backtest_csv(tests)
    else:
        style = page_form(form, output)
        text = "\n".join(backtest_page(test, style, group) for group, test in tests.items())
    deliver(text, form, output, pictures)
    tell(account_lines(log, is_brief=True))
    for group, test in tests.items():
        own = [each for each in test.warnings if group is None or each not in log.warnings]
        warn(own if group is None else [f"group {group}: {each}" for each in own])
    warn(log.warnings if log.groups else [])
    if len(tests) < len(log.groups):
        click.get_current_context().exit(1)


def _form(asked: str | None, output: str | None) -> str:
    """The format to write, which must be the one that the file's name promises."""
    suffix = Path(output or "").suffix.lower()
    place = Place(f"--output {output}")
    if suffix not in _FORM_BY_SUFFIX:
        hint = "name it .csv, .json, .txt, .md or .tex; for a picture use --plot"
        raise error(f"backtest cannot write a {suffix} file", hint, place)
    named = _FORM_BY_SUFFIX[suffix]
    if asked and named and named not in ("table", asked):
        raise misnamed_output(named, asked, place)
    return asked or named or "table"
