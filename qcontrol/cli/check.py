"""The command `qcontrol check`."""

import click

from qcontrol.cli import options
from qcontrol.cli.batch import Columns, ProblemQueue, Summary
from qcontrol.cli.options import Settings, common_options
from qcontrol.cli.streams import emit_page, warn
from qcontrol.model.results.sentences import about_problem
from qcontrol.output.json_csv import csv_rows, json_objects
from qcontrol.output.pages.problem import problem_page, problem_summary
from qcontrol.output.typesetting import PAGE_FORMS
from qcontrol.reading.documents.document import Document


@click.command()
@options.problems_argument
@common_options()
def check(sources: tuple[str, ...], overrides: Settings, form: str) -> None:
    """Validate, and say what was understood.

    \b
    Example:
      qcontrol check deck.yaml
    """

    def summarise(document: Document) -> Summary:
        problem = options.read_one(document, overrides)
        data = json_objects.problem_json(problem, document.source)
        cells = [f"valid: {problem_summary(problem)}"]
        return Summary(data, lambda: cells, lambda: csv_rows.check_row(data))

    queue = ProblemQueue(sources)
    if form in PAGE_FORMS and (document := queue.only_document()):
        problem = options.read_one(document, overrides)
        emit_page(problem_page(problem, document.source, form), form)
        warn(about_problem(problem))
    else:
        queue.run(form, summarise, Columns(["Result"], [], csv_rows.check_row({"error": None})))
