"""`plan`, as a page."""

from qcontrol.caller import either
from qcontrol.fleet.planning.output import tables
from qcontrol.fleet.planning.output.tables import TextTable
from qcontrol.fleet.planning.output.view import PlanView
from qcontrol.fleet.planning.results import Plan
from qcontrol.output.typesetting import TERMINAL, new_page
from qcontrol.output.typesetting.page import Page

_MOST_JOBS = 15
_MOST_UNDONE = 5
_MOST_TABLES_OF_STATES = 3


def plan_page(plan: Plan, form: str = TERMINAL) -> str:
    view = PlanView(plan)
    page = new_page(form, view.problem.name)
    page.paragraph(*view.decision(), *view.outlook(), view.source(), bold=True)
    if about_budget := view.about_budget():
        page.paragraph(*about_budget)
    if plan.versus:
        _add(page, tables.comparison_table(view))
    _jobs(page, view)
    _forecast(page, view)
    for caveat in view.caveats():
        page.paragraph(caveat)
    return page.text()


def _add(page: Page, table: TextTable) -> None:
    if table.caption:
        page.paragraph(f"{table.caption}:")
    page.table(table.headings, table.align, table.rows)


def _jobs(page: Page, view: PlanView) -> None:
    places = view.with_jobs[:_MOST_JOBS] + view.undone[:_MOST_UNDONE]
    if places:
        table = tables.jobs_table(view, places, caption="")
        for spare in ("Likeliest", "Last found"):
            if not page.fits(_widths(table)):
                table = table.without(spare)
        _add(page, table)
    if places and len(places) < view.units:
        whole = either("--output plan.xlsx or --format csv", "to_frame()")
        page.paragraph(f"These come first; {whole} lists all {view.units:,}.")


def _forecast(page: Page, view: PlanView) -> None:
    amounts = tables.forecast_table(view)
    states = tables.states_table(view)
    both = TextTable(
        f"{amounts.caption}, and the units in each state",
        amounts.headings + states.headings[1:],
        amounts.align + states.align[1:],
        [own + other[1:] for own, other in zip(amounts.rows, states.rows, strict=True)],
    )
    if page.fits(_widths(both)):
        _add(page, both)
        return
    _add(page, amounts)
    widths = _widths(states)
    first = 1
    for _ in range(_MOST_TABLES_OF_STATES):
        last = first + 1
        while last < len(widths) and page.fits([widths[0], *widths[first : last + 1]]):
            last += 1
        _add(page, states.narrowed(first, last))
        first = last
        if first == len(widths):
            return
    whole = either("--output plan.xlsx and --json", "the plan's forecast")
    page.paragraph(f"The other {len(widths) - first} states are in {whole}.")


def _widths(table: TextTable) -> list[int]:
    return [max(map(len, column)) for column in zip(table.headings, *table.rows, strict=True)]
