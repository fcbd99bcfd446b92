"""`fit`: its summary in words, and the completed problem file."""

import json
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

import yaml

from qcontrol.errors import counted
from qcontrol.output import words
from qcontrol.output.page import Page
from qcontrol.output.words import amount

if TYPE_CHECKING:
    from qcontrol.analysis.fitting import Fit
    from qcontrol.reading.draft import Draft


class _AsTyped(yaml.SafeDumper):
    """Writes the text "80" as 80, as it was typed: no scalar has a type until it is read."""

    yaml_implicit_resolvers: ClassVar[dict[str, object]] = {}  # type: ignore[misc]


def summary(fit: "Fit") -> list[str]:
    rows = fit.rows
    fates = {
        "end a pair that was used": rows.used,
        "are a unit's first observation": rows.first,
        "end an unexplained improvement, left out as unrecorded maintenance": rows.improved,
        "follow an observation within half a period, left out": rows.same_period,
        "have no state": rows.blank,
        "repeat another row": rows.repeated,
    }
    width = len(f"{rows.total:,}") + 2
    ending = "converged" if fit.converged else "NOT converged"
    lines = [
        f"{fit.source}: {counted(rows.total, 'row')}, of which",
        *(f"{count:>{width},} {fate}" for fate, count in fates.items() if count),
        f"Fitted {counted(fit.pairs, 'pair')} from {counted(fit.units, 'unit')}.",
        f"Log-likelihood {fit.log_likelihood:z.3f}; {ending} after {fit.iterations:,} iterations.",
    ]
    bootstrap, solution = fit.bootstrap, fit.solution
    if bootstrap:
        lines.append(
            f"Bootstrap: {counted(bootstrap.resamples, 'resample')}, seed {bootstrap.seed}."
        )
    if bootstrap and solution and bootstrap.optimal_cost and bootstrap.loss:
        unit, (low, high) = words.per_period(solution.problem), bootstrap.optimal_cost
        cost = solution.average_cost
        lines += [
            f"Optimal cost: {amount(cost)} {unit}; 95% interval {amount(low)} to {amount(high)}.",
            f"Recommended policy: {words.policy_summary(solution)}.",
            "Against each resample's own optimum, that policy loses",
            f"  {_loss(bootstrap.loss.mean, cost)} {unit} on average,",
            f"  {_loss(bootstrap.loss.high, cost)} or less in 95% of the resamples.",
        ]
    return lines


def _loss(loss: float, cost: float) -> str:
    return amount(loss) + (f" ({loss / abs(cost):.2%})" if cost else "")


def _entries(fit: "Fit") -> Iterator[list[str]]:
    """From, to, the probability and any interval, for each transition that may occur."""
    for row, start in enumerate(fit.states):
        for column, end in enumerate(fit.states):
            bounds = [fit.bootstrap.low, fit.bootstrap.high] if fit.bootstrap else []
            values = [matrix[row, column] for matrix in (fit.transitions, *bounds)]
            if any(values):
                yield [start, end, *(f"{value:.5g}" if value >= 0 else "-" for value in values)]


def interval_lines(fit: "Fit") -> list[str]:
    """The intervals of the probabilities, for when the output itself has no room for them."""
    entries = [
        f"  {a} -> {b}: {chance} ({low} to {high})" for a, b, chance, low, high in _entries(fit)
    ]
    return ["Probabilities, with 95% intervals:", *entries]


def matrix_page(fit: "Fit", plain: bool) -> str:
    page = Page(plain=plain)
    if fit.bootstrap:
        page.table(["From", "To", "Probability", "2.5%", "97.5%"], "llrrr", _entries(fit))
    elif not page.fits([max(len(name), 7) for name in (max(fit.states, key=len), *fit.states)]):
        page.table(["From", "To", "Probability"], "llr", _entries(fit))
    else:
        rows = [
            [
                name,
                *(
                    "-" if not value else f"{value:.5f}" if value >= 1e-4 else f"{value:.1e}"
                    for value in row
                ),
            ]
            for name, row in zip(fit.states, fit.transitions, strict=True)
        ]
        page.table(["From", *fit.states], "l" + "r" * len(fit.states), rows)
    return page.text()


def completed_problem(fit: "Fit", draft: "Draft") -> str:
    """The problem file with the fitted matrix: as it was written, comments and all, if possible."""
    fields, step = draft.fields, -1 if draft.paper_form else 1
    key = draft.matrix_key or ("P" if draft.paper_form else "transitions")
    names, working = fit.states[::step], draft.arguments["states"]
    lines = [f"{key}:  # fitted to {counted(fit.pairs, 'pair')} of observations"]
    for name, row in zip(names, fit.transitions[::step, ::step].tolist(), strict=True):
        if name in working:
            entries = [f"{_key(end)}: {_number(p)}" for end, p in zip(names, row, strict=True) if p]
            lines.append(f"  {_key(name)}: {{{', '.join(entries)}}}")
    matrix, root = "\n".join(lines) + "\n", fields.document.root
    is_block = isinstance(root, yaml.MappingNode) and not root.flow_style
    if not is_block or fields.overridden or root is None or root.value[0][0].start_mark.column:
        rest = {name: value for name, value in fields.data.items() if name != key}
        dumped = yaml.dump(rest, Dumper=_AsTyped, sort_keys=False, allow_unicode=True)
        return f"{dumped}{matrix}"
    text = fields.document.text.rstrip("\n") + "\n"
    for name, value in root.value:
        if name.value == key:
            end = text.find("\n", _end_of(value) - 1) + 1
            return text[: name.start_mark.index] + matrix + text[end:]
    return f"{text}\n{matrix}"


def _end_of(node: yaml.Node) -> int:
    """Where a value's own text ends: a block's end mark lies past the comments that follow it."""
    while isinstance(node, yaml.CollectionNode) and not node.flow_style:
        node = node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1]
    return int(node.end_mark.index)


def _key(name: str) -> str:
    is_plain = re.fullmatch(r"[^\W_][\w-]*( [\w-]+)*", name) and yaml.safe_load(name) not in (
        None,
        True,
        False,
    )
    quoted = json.dumps(name, ensure_ascii=False)
    return name if is_plain else words.visible(quoted)


def _number(value: float) -> str:
    """All digits, in a form that every YAML reader takes for a number."""
    text = repr(value)
    return text if "." in text else text.replace("e", ".0e")
