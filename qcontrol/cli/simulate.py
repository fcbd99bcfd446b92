"""The command `qcontrol simulate`."""

from functools import partial

import click

from qcontrol.analysis import simulation
from qcontrol.analysis.solvers import Effort
from qcontrol.cli import options
from qcontrol.cli.options import PolicyChoice, Settings, common_options
from qcontrol.cli.showing import show
from qcontrol.cli.streams import progress
from qcontrol.output.json_csv import csv_rows, json_objects
from qcontrol.output.pages.analyses import simulation_page
from qcontrol.reading.text import source_name


@click.command(cls=options.InSections)
@options.problem_argument
@options.policy_options
@click.option(
    "--periods",
    callback=options.time_option,
    metavar="N",
    help="How many to simulate, at least. By default a million, or more if rare events matter.",
)
@options.seed_option
@click.option(
    "--horizon",
    callback=options.time_option,
    metavar="N",
    help="Add the spread of cost and failures over N periods, or '30 years', from new.",
)
@common_options()
@options.effort_options
def simulate(
    source: str,
    choice: PolicyChoice,
    periods: str | None,
    seed: int,
    horizon: str | None,
    overrides: Settings,
    form: str,
    effort: Effort,
) -> None:
    """A Monte Carlo run; of the optimal policy by default.

    \b
    Example:
      qcontrol simulate deck.yaml --horizon 30 --seed 7
    """
    problem = options.read_one(source, overrides)
    policy = choice.policy(problem)
    with progress("Simulating") as update:
        result = simulation.simulate(
            problem,
            policy,
            periods=periods,
            seed=seed,
            horizon=horizon,
            progress=update,
            effort=effort,
        )
    data = json_objects.simulation_json(result, source_name(source))
    show(form, data, partial(simulation_page, result), csv_rows.simulation_rows)
