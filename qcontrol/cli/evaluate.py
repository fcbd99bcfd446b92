"""The command `qcontrol evaluate`."""

from functools import partial

import click

from qcontrol.analysis import evaluation
from qcontrol.analysis.solvers import Effort
from qcontrol.cli import options
from qcontrol.cli.options import PolicyChoice, Settings, common_options
from qcontrol.cli.showing import show
from qcontrol.cli.streams import progress
from qcontrol.output.json_csv import csv_rows, json_objects
from qcontrol.output.pages.solution import evaluation_page
from qcontrol.reading.text import source_name


@click.command(cls=options.InSections)
@options.problem_argument
@options.policy_options
@common_options()
@options.effort_options
def evaluate(
    source: str, choice: PolicyChoice, overrides: Settings, form: str, effort: Effort
) -> None:
    """What a given policy costs, against the optimum.

    \b
    Examples:
      qcontrol evaluate deck.yaml --every 2 --revise-at poor
      qcontrol solve deck.yaml --json | qcontrol evaluate deck.yaml --policy -
    """
    problem = options.read_one(source, overrides)
    policy = choice.policy(problem)
    if policy is None:
        raise click.UsageError("give a policy, with --policy or --every")
    with progress("Solving"):
        result = evaluation.evaluate(problem, policy, effort=effort)
    data = json_objects.evaluation_json(result, source_name(source))
    show(form, data, partial(evaluation_page, result), csv_rows.state_rows)
