"""evaluate, compare and simulate."""

import click

from qcontrol.cli import options
from qcontrol.cli.options import Settings, common_options, show
from qcontrol.cli.streams import progress, warn
from qcontrol.model.limits import MAX_INTERVAL
from qcontrol.output import csv_rows, records
from qcontrol.reading.problem import load
from qcontrol.reading.text import source_name


@click.command()
@options.problem_argument
@options.policy_options
@common_options()
def evaluate(
    source: str,
    policy_source: str | None,
    every: int | None,
    revise_at: str | None,
    overrides: Settings,
    form: str,
) -> None:
    """What a given policy costs, against the optimum.

    \b
    Examples:
      qcontrol evaluate deck.yaml --every 2 --revise-at poor
      qcontrol solve deck.yaml --json | qcontrol evaluate deck.yaml --policy -
    """
    from qcontrol.analysis import evaluation
    from qcontrol.output.solution_pages import evaluation_page

    options.check_policy_options(source, policy_source, every, revise_at)
    problem = load(source, overrides)
    policy = options.chosen_policy(problem, policy_source, every, revise_at)
    if policy is None:
        raise click.UsageError("give a policy, with --policy or --every")
    with progress("Solving"):
        result = evaluation.evaluate(problem, policy)
    record = records.evaluation_record(result, source_name(source))
    show(form, record, lambda: evaluation_page(result), csv_rows.state_rows)


@click.command()
@options.problem_argument
@common_options()
@options.plot_option
def compare(source: str, overrides: Settings, form: str, plot: str | None) -> None:
    """The optimum beside the usual rules of thumb.

    \b
    Example:
      qcontrol compare deck.yaml --plot rules.png
    """
    from qcontrol.analysis import rules
    from qcontrol.output.analysis_pages import comparison_page

    problem = load(source, overrides)
    with progress("Comparing") as update:
        result = rules.compare(problem, progress=update)
    if plot:
        from qcontrol.output import plots

        warn(plots.save_plot(plot, lambda figure: plots.draw_comparison(figure, result)))
    show(
        form,
        records.comparison_record(result, source_name(source)),
        lambda: comparison_page(result),
        lambda record: csv_rows.comparison_rows(record, problem.paper_form),
    )


@click.command()
@options.problem_argument
@options.policy_options
@click.option(
    "--periods",
    type=click.IntRange(1, 10**12),
    default=1_000_000,
    show_default=True,
    metavar="N",
    help="How many periods to simulate, at least.",
)
@options.seed_option
@click.option(
    "--horizon",
    type=click.IntRange(1, MAX_INTERVAL),
    metavar="N",
    help="Add the spread of cost and failures over N periods from new.",
)
@common_options()
def simulate(
    source: str,
    policy_source: str | None,
    every: int | None,
    revise_at: str | None,
    periods: int,
    seed: int,
    horizon: int | None,
    overrides: Settings,
    form: str,
) -> None:
    """A Monte Carlo run; of the optimal policy by default.

    \b
    Example:
      qcontrol simulate deck.yaml --horizon 30 --seed 7
    """
    from qcontrol.analysis import simulation
    from qcontrol.output.analysis_pages import simulation_page

    options.check_policy_options(source, policy_source, every, revise_at)
    problem = load(source, overrides)
    policy = options.chosen_policy(problem, policy_source, every, revise_at)
    with progress("Simulating") as update:
        result = simulation.simulate(
            problem, policy, periods=periods, seed=seed, horizon=horizon, progress=update
        )
    record = records.simulation_record(result, source_name(source))
    show(form, record, lambda: simulation_page(result), csv_rows.simulation_rows)
