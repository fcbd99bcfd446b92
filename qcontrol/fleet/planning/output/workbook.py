"""A plan as a workbook: the jobs, the forecast and the assumptions, in real numbers and dates."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from qcontrol.errors import error, visible
from qcontrol.fleet.planning.output.tables import (
    NEVER_RATED,
    NOT_FUNDED,
    action_text,
    budgets,
    funding,
    last_found,
)
from qcontrol.fleet.planning.output.view import PlanView
from qcontrol.fleet.planning.results import Budget, PeriodTotals, Plan, Unit, WorkList
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress
from qcontrol.numerals import parse_number
from qcontrol.output import words

_MOST_ROWS = 1_048_575  # of a sheet, below its header
_JOB_COLUMNS = 5  # from the date to the expected cost
_MOST_LETTERS = 32_767  # of a cell
_MOST_STATES_IN_MATRIX = 200
_FIRST_DATE = date(1900, 3, 1)  # that a spreadsheet holds rightly
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,10})(\.[0-9]{0,3}[1-9])?")
_TENTHS = re.compile(r"-?(0|[1-9][0-9]{0,10})\.[0-9]")
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # a spreadsheet reads _x0041_ as A
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_PERCENT = "0%"
_DECIMALS = "#,##0.00"
_Value = str | float | date | None


class _Column(NamedTuple):
    heading: str
    width: int = 12
    number_format: str | None = None


def plan_workbook(plan: Plan, progress: Progress) -> bytes:
    view = PlanView(plan)
    rows = view.units + sum(map(len, plan.skipped.values()))
    if rows > _MOST_ROWS:
        message = f"the plan has {rows:,} units, and a sheet holds {_MOST_ROWS:,}"
        raise error(message, "use --format csv")
    book = Workbook(write_only=True)
    _add_sheet(book, "Jobs", _job_columns(view), _job_rows(view, progress))
    _add_sheet(
        book, "Forecast", _forecast_columns(view), _forecast_rows(view, plan.budget, plan.forecast)
    )
    if plan.versus:
        others = (
            [name, *row] for name, other in budgets(view) for row in _forecast_rows(view, *other)
        )
        _add_sheet(book, "Other budgets", [_Column("Budget", 24), *_forecast_columns(view)], others)
    _add_assumptions(book, view)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _writable(text: str) -> str:
    text = _LIKE_AN_ESCAPE.sub("_x005F_", visible(text))
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)


def _cell(sheet: Any, value: _Value, number_format: str | None = None) -> Any:
    """Text is marked as text, since =1+1 would be a formula and #N/A an error."""
    if isinstance(value, str):
        text = _writable(value)[:_MOST_LETTERS]
        if not text.startswith(("=", "#", "+", "-", "@")):
            return text or None
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"
        cell.quotePrefix = True  # so that it stays text when it is edited
        return cell
    if value is None or number_format is None or isinstance(value, date):
        return value
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = number_format
    return cell


def _bold(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, _writable(text))
    cell.data_type = "s"
    cell.font = Font(name="Calibri", size=11, bold=True)
    cell.fill = PatternFill("solid", fgColor="DDE6EE")
    cell.alignment = Alignment(wrap_text=True, vertical="top")
    return cell


def _new_sheet(book: Workbook, title: str, widths: Sequence[int]) -> Any:
    sheet = book.create_sheet(title)
    for at, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(at)].width = width
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    return sheet


def _add_sheet(
    book: Workbook, title: str, columns: Sequence[_Column], rows: Iterable[Sequence[_Value]]
) -> None:
    sheet = _new_sheet(book, title, [column.width for column in columns])
    sheet.freeze_panes = "B2"
    sheet.row_dimensions[1].height = 32  # points, for two lines
    sheet.print_title_rows = "1:1"
    sheet.append([_bold(sheet, column.heading) for column in columns])
    count = 1
    for row in rows:
        pairs = zip(row, columns, strict=False)
        sheet.append([_cell(sheet, value, column.number_format) for value, column in pairs])
        count += 1
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{count}"


def _money_format(view: PlanView) -> str:
    """With cents, unless the usual job is large."""
    costs = np.concatenate([work.wanted_jobs.cost for work in view.plan.lists])
    return "#,##0" if np.median(costs) >= 100 else _DECIMALS


def _time(text: str | None) -> _Value:
    if text is None:
        return None
    if (number := parse_number(text)) is not None:
        return number
    is_month = text.count("-") == 1
    day = date.fromisoformat(f"{text}-01" if is_month else text)
    return day if day >= _FIRST_DATE else text


def _width(texts: Iterable[str]) -> int:
    return min(max(12, 3 + max(map(len, texts), default=0)), 40)


def _are_numbers(cells: Iterable[str]) -> bool:
    """Whether a spreadsheet would show them as they were written. The section 1.10 is not 1.1."""
    filled = set(cells) - {""}
    return all(map(_PLAIN_NUMBER.fullmatch, filled)) or all(map(_TENTHS.fullmatch, filled))


def _shown_column(heading: str, cells: Sequence[str]) -> _Column:
    are_tenths = all(map(_TENTHS.fullmatch, filter(None, cells)))
    return _Column(heading, _width(cells), "0.0" if are_tenths else None)


def _job_columns(view: PlanView) -> list[_Column]:
    plan = view.plan
    amount = _money_format(view)
    actions = [name for work in plan.lists for name in work.action_names]
    methods = [each.name for work in plan.lists for each in work.problem.inspections]
    groups = [work.problem.group for work in plan.lists if work.problem.group is not None]
    return [
        _Column("Unit", _width(plan.log.unit_names)),
        *([_Column("Group", _width(groups))] if groups else []),
        *(_shown_column(heading, cells) for heading, cells in plan.lists[0].shown.items()),
        _Column("Due"),
        _Column("Action", _width([*actions, *methods])),
        _Column("Work", _width(actions)),
        _Column("Chance that it is needed", 12, _PERCENT),
        _Column("Expected cost", 14, amount),
        _Column("Status", 30),
        _Column("Cost of the action", 14, amount),
        _Column("A delay costs", 14, amount),
        _Column("Last found", _width([*plan.log.finding_names, f"{NEVER_RATED}; new"])),
        _Column("Found in"),
        _Column("Likeliest state", _width(view.states)),
        _Column("Its chance", 10, _PERCENT),
        *([_Column("Size")] if view.has_sizes else []),
    ]


def _job_rows(view: PlanView, progress: Progress) -> Iterator[list[_Value]]:
    """A unit that is left undone has no date and no cost, so that the columns add up."""
    plan = view.plan
    shown = plan.lists[0].shown
    is_numeric = list(map(_are_numbers, shown.values()))
    has_groups = plan.lists[0].problem.group is not None
    places = [*view.with_jobs, *view.undone, *view.without_needs]
    for done, (work, at) in enumerate(places):
        progress(done, len(places))
        is_undone = len(view.with_jobs) <= done < len(places) - len(view.without_needs)
        unit = work.as_wanted(at) if is_undone else work[at]
        has_job = unit.action and not is_undone
        status = _status(work, at, unit)
        was_found = unit.renewed or unit.last_state
        likeliest = max(unit.chances, key=unit.chances.__getitem__)
        cells = zip(unit.columns.values(), is_numeric, strict=True)
        yield [
            unit.unit,
            *([unit.group] if has_groups else []),
            *(float(cell) if cell and is_number else cell for cell, is_number in cells),
            _time(unit.due) if has_job else None,
            action_text(work, unit),
            unit.likely_work,
            unit.need_chance if unit.likely_work else None,
            unit.expected_cost if has_job else None,
            f"{status}; may be gone" if unit.unit in view.may_be_gone else status,
            unit.cost if has_job else None,
            unit.delay_cost,
            last_found(work, at, unit),
            _time(plan.clock.text(work.last_time[at])) if was_found else None,
            likeliest,
            unit.chances[likeliest],
            *([unit.size] if view.has_sizes else []),
        ]
    before_status: list[_Value] = [None] * (has_groups + len(shown) + _JOB_COLUMNS)
    for reason, units in plan.skipped.items():
        for name in units:
            yield [name, *before_status, f"left out: {reason}"]


def _status(work: WorkList, at: int, unit: Unit) -> str:
    if not unit.funded:
        return f"{NOT_FUNDED}: dearer than any cap" if work.unaffordable[at] else NOT_FUNDED
    if unit.committed:
        return "committed"
    if shortage := funding(unit):
        return f"its work is {shortage}"
    if unit.put_off:
        return "put off"
    return "planned" if unit.action else "needs nothing"


def _forecast_columns(view: PlanView) -> list[_Column]:
    amount = _money_format(view)
    causes = [f"{cause.capitalize()} cost" for cause in view.plan.forecast[0].costs]
    is_shared = any(each.budget and each.budget.spans_per_cap > 1 for _, each in budgets(view))
    money = [
        "Even share of the cap" if is_shared else "Cap",
        "Spending",
        "From the budget",
        *causes,
        "All costs",
    ]
    return [
        _Column("When"),
        *(_Column(heading, 15, amount) for heading in money),
        _Column("Failures", 10, _DECIMALS),
        _Column(f"Share {view.watched_name}", 12, "0.0%"),
        *(_Column(f"Units {state}", 11, "#,##0.0") for state in view.states),
        *(_Column(f"Size {state}", 13, "#,##0.0") for state in view.states if view.has_sizes),
    ]


def _forecast_rows(
    view: PlanView, budget: Budget | None, forecast: Sequence[PeriodTotals]
) -> Iterator[list[_Value]]:
    caps = budget.caps if budget else ()
    for period, share in zip(forecast, view.watched_shares(forecast).tolist(), strict=True):
        yield [
            _time(view.plan.when(period.period)),
            caps[period.period] if period.period < len(caps) else None,
            period.spending,
            period.from_budget,
            *period.costs.values(),
            sum(period.costs.values()),
            period.failures,
            share,
            *period.states.values(),
            *(period.states_by_size.values() if view.has_sizes else []),
        ]


def _add_assumptions(book: Workbook, view: PlanView) -> None:
    sheet = _new_sheet(book, "Assumptions", [26, *[14] * 12])

    def add(
        heading: Sequence[str], rows: Iterable[Sequence[_Value]], form: str | None = None
    ) -> None:
        sheet.append([_bold(sheet, text) for text in heading])
        for row in rows:
            sheet.append([_cell(sheet, value, form) for value in row])
        sheet.append([])

    add(
        ["The plan"], ([line] for line in [*view.decision(), *view.outlook(), *view.about_budget()])
    )
    add(["It rests on"], view.assumptions())
    if view.plan.warnings:
        add(["Warnings"], ([text] for text in view.plan.warnings))
    for solution in view.plan.solutions:
        problem = solution.problem
        group = "" if problem.group is None else f" of {problem.group}"
        add([f"Costs{group}", *problem.all_states], _cost_rows(problem))
        if problem.ages:
            add([f"Stays{group}", "Law", "Mean, in periods"], _law_rows(problem))
        elif problem.size <= _MOST_STATES_IN_MATRIX:
            chances = zip(problem.states, problem.transitions.tolist(), strict=True)
            add(
                [f"Wear{group}: from, to", *problem.all_states],
                ([state, *row] for state, row in chances),
                "0.0000",
            )


def _law_rows(problem: Problem) -> Iterator[list[_Value]]:
    for state, law in zip(problem.states, problem.stays, strict=True):
        if law:
            yield [state, words.law_text(law, lambda time: words.downtime(problem, time)), law.mean]


def _cost_rows(problem: Problem) -> Iterator[list[_Value]]:
    methods = problem.methods if problem.can_inspect else ()
    by_state = [
        ("running", problem.running_cost),
        *((each.name, np.full(problem.size, each.cost)) for each in methods),
        ("revision", problem.revision_cost),
        *((each.name, each.cost) for each in problem.treatments),
    ]
    if problem.max_interval.min() < np.inf:
        by_state.append(("max_interval, in periods", problem.max_interval))
    for name, costs in by_state:
        yield [name, *words.finite(costs)]
    if problem.repair_cost is not None:
        yield ["repair", *[None] * problem.size, problem.repair_cost]
