"""A plan as one page of HTML, which needs no network and no script, and prints well."""

import re
from collections.abc import Callable, Iterable, Iterator
from html import escape

from matplotlib.figure import FigureBase

from qcontrol.errors import visible
from qcontrol.fleet.planning.output import tables
from qcontrol.fleet.planning.output.plot import draw_comparison, draw_course
from qcontrol.fleet.planning.output.tables import TextTable
from qcontrol.fleet.planning.output.view import PlanView
from qcontrol.fleet.planning.results import Plan
from qcontrol.output.plots.figure import picture

_MOST_JOBS = 1_000  # of this period
_FEWEST_JOBS = 40  # later ones fill the list up to this
_MOST_UNDONE = 40
_MOST_STATES_ACROSS = 12
# On paper, in letters that may be wide ones
_LETTERS_ACROSS = 75
_SMALL_LETTERS_ACROSS = 110
_PADDING = 1
_LONG_WORD = 14
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1b1b; background: white;
       max-width: 58rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.7em; margin-bottom: .2em }
h2 { font-size: 1.2em; margin: 1.6em 0 .4em; border-bottom: 1px solid #bbb; break-after: avoid }
.source, caption, .remark { color: #555 }
.decision { font-size: 1.25em; font-weight: 600; margin: .8em 0 .3em }
ul { margin: .3em 0; padding-left: 1.2em }
figure { margin: 1em 0; break-inside: avoid }
svg { width: 100%; height: auto }
.wide { overflow-x: auto }
table { border-collapse: collapse; width: 100%; margin: .5em 0 1em; font-size: .9em }
caption { text-align: left; padding-bottom: .3em; break-after: avoid }
th, td { text-align: left; vertical-align: top; padding: .2em .5em; border-bottom: 1px solid #ddd }
td, h1, li { overflow-wrap: break-word }
thead th { border-bottom: 1.5px solid #555 }
tr { break-inside: avoid }
.whole table { width: auto; min-width: 60% }
.r { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
@page { margin: 16mm }
@media print { body { margin: 0; padding: 0; max-width: none; font-size: 10pt }
               .wide { overflow: visible } .whole { break-inside: avoid }
               .tight table { font-size: .75em } .tight th, .tight td { padding: .2em .3em }
               .tight .long, .crowded th, .crowded td { overflow-wrap: anywhere }
               .crowded .r { white-space: normal } }
"""


def plan_webpage(plan: Plan) -> str:
    view = PlanView(plan)
    head = [
        "<!DOCTYPE html>",
        '<html lang="en">',
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; """
        """style-src 'unsafe-inline'">""",
        _element("title", view.title),
        f"<style>{_STYLE}</style>",
    ]
    return "\n".join([*head, "<body>", *_body(view), "</body>", "</html>", ""])


def _body(view: PlanView) -> Iterator[str]:
    plan = view.plan
    decision, *details = view.decision()
    yield _element("h1", view.title)
    yield _element("p", view.source(), "source")
    yield _element("p", decision, "decision")
    yield _list([*details, *view.outlook(), *view.about_budget()])
    yield _figure(draw_course, view, "The expected spending, and the units in each state")
    if plan.versus or plan.targets:
        yield _element("h2", "Other budgets" if plan.versus else "The target")
        if plan.versus:
            yield _table(tables.comparison_table(view), "whole")
        yield _figure(draw_comparison, view, f"The share that is {view.watched_name}, by budget")
    if plan.warnings:
        yield _element("h2", "Take note")
        yield _list(text[:1].upper() + text[1:] for text in plan.warnings)
    yield _element("h2", "The jobs")
    yield from _jobs(view)
    yield _element("h2", "The forecast")
    yield _table(tables.forecast_table(view), "whole")
    states = tables.states_table(view)
    for first in range(1, len(states.headings), _MOST_STATES_ACROSS):
        yield _table(states.narrowed(first, first + _MOST_STATES_ACROSS), "whole")
    yield _element("h2", "What it rests on")
    yield _list(f"{name}: {value}" for name, value in view.assumptions())


def _jobs(view: PlanView) -> Iterator[str]:
    due_now = sum(int((work.jobs.due_in == 0).sum()) for work in view.plan.lists)
    listed = view.with_jobs[: min(max(due_now, _FEWEST_JOBS), _MOST_JOBS)]
    listed += view.without_needs[: max(_FEWEST_JOBS - len(listed), 0)]
    undone = view.undone[:_MOST_UNDONE]
    if listed:
        caption = "The most urgent first. A cost includes the work that is expected to follow"
        yield _table(tables.jobs_table(view, listed, caption))
    if undone:
        caption = "Not funded, with what each would get if there were no cap"
        yield _table(tables.jobs_table(view, undone, caption))
    if (count := len(listed) + len(undone)) < view.units:
        remark = (
            f"These are {count:,} of the {view.units:,} units. The plan's workbook lists them all."
        )
        yield _element("p", remark, "remark")


def _element(tag: str, text: str, kind: str = "") -> str:
    """All text goes through here, and so stays text."""
    attribute = f' class="{kind}"' if kind else ""
    return f"<{tag}{attribute}>{escape(visible(text))}</{tag}>"


def _list(lines: Iterable[str]) -> str:
    return f"<ul>{''.join(_element('li', line) for line in lines)}</ul>"


def _table(table: TextTable, kind: str = "") -> str:
    # Paper cannot scroll. A wide table is set smaller, and its long words may break; or else all.
    columns = zip(table.headings, *table.rows, strict=True)
    widths = [max(map(len, " ".join(column).split()), default=0) for column in columns]
    if sum(widths) + _PADDING * len(widths) > _LETTERS_ACROSS:
        kind += " tight"
    unbroken = [width if width <= _LONG_WORD else _LONG_WORD // 2 for width in widths]
    if sum(unbroken) + _PADDING * len(widths) > _SMALL_LETTERS_ACROSS:
        kind += " crowded"
    of_text = ["long" if width > _LONG_WORD else "" for width in widths]
    classes = [own if side == "l" else side for side, own in zip(table.align, of_text, strict=True)]

    def row(tag: str, cells: list[str]) -> str:
        pairs = zip(cells, classes, strict=True)
        return f"<tr>{''.join(_element(tag, cell, name) for cell, name in pairs)}</tr>"

    lines = [
        f'<div class="wide {kind}"><table>',
        _element("caption", f"{table.caption}."),
        f"<thead>{row('th', table.headings)}</thead>",
        "<tbody>",
        *(row("td", cells) for cells in table.rows),
        "</tbody></table></div>",
    ]
    return "\n".join(lines)


def _figure(draw: Callable[[FigureBase, PlanView], None], view: PlanView, description: str) -> str:
    svg = picture(lambda figure: draw(figure, view), "svg", height=4).content.decode()
    # Within HTML it needs no prologue, namespaces or metadata, all of which name web addresses.
    opening, _, rest = svg[svg.index("<svg") :].partition(">")
    opening = re.sub(r' xmlns(:\w+)?="[^"]*"', "", opening)
    rest = re.sub(r"<metadata>.*?</metadata>", "", rest, count=1, flags=re.DOTALL)
    label = escape(visible(description))
    return f'<figure>{opening} role="img" aria-label="{label}">{rest}</figure>'
