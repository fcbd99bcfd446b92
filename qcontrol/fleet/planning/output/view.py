"""A plan in words, for those who decide on it. The terminal and the files all say it alike."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np

from qcontrol.errors import counted, listing
from qcontrol.fleet.planning.results import Budget, PeriodTotals, Plan, Target, WorkList
from qcontrol.fleet.planning.units.schedule import LIKELY, NextJobs
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.numerals import gap_text, to_digits
from qcontrol.output import words
from qcontrol.time.period import Period
from qcontrol.time.wording import duration_text

_NO_GAP = 1e-4
_ROUNDING = 1e-6
_LEAST_MENTIONED = 0.005  # of an amount

Row = tuple[WorkList, int]  # a unit, by its list and its place in it


def money(value: float) -> str:
    return f"{value:z,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"


def round_money(value: float) -> str:
    return money(to_digits(value, 3))


def percent(share: float) -> str:
    return f"{share:z.0%}" if share >= 0.0995 else f"{share:z.1%}"


def _amounts_text(caps: Sequence[float]) -> str:
    amounts = [money(cap) for cap, _ in groupby(caps)]
    if len(amounts) > 3:
        return f"{money(min(caps))} to {money(max(caps))}"
    return ", then ".join(amounts) or "no cap"


def _what_matters(jobs: NextJobs) -> tuple[Indices, Floats]:
    """Of each job, with its cost: the work if that is likely to follow, or else the action."""
    follows = (jobs.work != jobs.action) & (jobs.need_chance >= LIKELY)
    costs = np.where(follows, jobs.expected_cost - jobs.cost, jobs.cost)
    return np.where(follows, jobs.work, jobs.action), costs


class PlanView:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.problem = plan.solutions[0].problem
        self.period = words.period_name(self.problem)
        self.units = sum(map(len, plan.lists))
        self.states = list(plan.forecast[0].states)
        self.has_sizes = plan.log.sizes is not None
        self.has_failures = any(each.problem.repair_cost is not None for each in plan.solutions)
        self.now = (
            plan.timeline.now if self.problem.own_period.has_length else f"this {self.period}"
        )
        self.lasts = len(plan.budget.caps) if plan.budget else 0

    def time(self, spans: float) -> str:
        span = self.problem.own_period
        if span.has_length and span.is_multiple:
            return duration_text(spans, span)
        return words.periods(self.problem, spans)

    @property
    def title(self) -> str:
        name = f"{self.problem.name}: the" if self.problem.name else "The"
        return f"{name} plan from {self.when(0)}"

    def when(self, period: int) -> str:
        return self.plan.timeline.name(period)

    @cached_property
    def watched(self) -> list[str]:
        """The states that count as bad: from that of the first target, or the one called poor, or
        the first that the optimum revises, or else the worst third."""
        solution = self.plan.solutions[0]
        revised = [] if solution.chart else np.flatnonzero(solution.decisions.revise).tolist()
        candidates = [
            *(target.state for target in self.plan.targets),
            *(state for state in self.problem.states[1:] if state.casefold() == "poor"),
            *(self.problem.states[state] for state in revised),
            self.problem.states[2 * self.problem.size // 3],
        ]
        return self.states_from(candidates[0])

    def states_from(self, state: str) -> list[str]:
        """It and all that are worse, in any problem."""
        orders = [
            each.problem.states for each in self.plan.solutions if state in each.problem.states
        ]
        return list(dict.fromkeys(name for order in orders for name in order[order.index(state) :]))

    @property
    def watched_name(self) -> str:
        return f"{self.watched[0]} or worse" if len(self.watched) > 1 else self.watched[0]

    def watched_shares(self, forecast: Sequence[PeriodTotals]) -> Floats:
        """By size, in each period."""
        sizes = np.array(
            [[each.states_by_size[state] for state in self.watched] for each in forecast]
        )
        return np.asarray(sizes.sum(axis=1) / (sum(forecast[0].states_by_size.values()) or 1))

    def decision(self) -> list[str]:
        """What to do in this period."""
        due_now = [work.jobs.due_in == 0 for work in self.plan.lists]
        todays = self._counts(due_now, [work.jobs.action for work in self.plan.lists])
        spending = self.plan.forecast[0].spending
        if not todays:
            return [f"Nothing is to be done {self.now}."]
        lines = [f"{todays[:1].upper()}{todays[1:]} {self.now}, for about {round_money(spending)}."]
        pairs = list(zip(self.plan.lists, due_now, strict=True))
        following = spending - sum(work.jobs.cost[chosen].sum() for work, chosen in pairs)
        if following > _LEAST_MENTIONED * abs(spending):
            lines.append(
                f"Of that, {round_money(following)} is for the work that is expected to follow"
                f"{self._following()}."
            )
        outside = spending - self.plan.forecast[0].from_budget
        if self.lasts and outside > _ROUNDING * abs(spending):
            lines.append(f"{round_money(outside)} is paid from outside the budget.")
        if committed := sum(int((work.committed & chosen).sum()) for work, chosen in pairs):
            lines.append(f"That includes {counted(committed, 'committed job')}.")
        return lines

    def _following(self) -> str:
        """As in ": revise about 12", by each row's likeliest work."""
        counts: defaultdict[str, float] = defaultdict(float)
        for work in self.plan.lists:
            jobs = work.jobs
            follows = (jobs.due_in == 0) & (jobs.work_chance > 0) & (jobs.work != jobs.action)
            for at, count in enumerate(np.bincount(jobs.work[follows], jobs.work_chance[follows])):
                counts[work.action_names[at]] += count
        parts = [f"{name} about {count:,.0f}" for name, count in counts.items() if count > 0.5]
        return f": {listing(parts)}" if parts else ""

    def outlook(self) -> list[str]:
        forecast = self.plan.forecast
        if len(forecast) < 2 or len(forecast[0].states) == 1:
            return []
        shares = self.watched_shares(forecast)
        fleet = "the fleet, by size," if self.has_sizes else "the fleet"
        basis = self._basis_of_today()
        lines = [
            f"{'An estimated ' if basis else ''}{percent(shares[0])} of {fleet} is "
            f"{self.watched_name} now, and {percent(shares[-1])} is expected to be by "
            f"{self.when(len(forecast) - 1)}.",
            *basis,
        ]
        for target in self.plan.targets:
            lines.append(f"The target is {self._target_text(target)}.")
        return lines

    def _basis_of_today(self) -> list[str]:
        """What today's condition is worked out from, unless all of it was just seen."""
        lists = self.plan.lists
        elapsed = np.concatenate([work.elapsed[work.situation] for work in lists])
        is_known = ~np.concatenate([work.unrated for work in lists])
        are_readings = any(each.can_err for work in lists for each in work.problem.methods)
        if is_known.all() and not (elapsed.any() or are_readings):
            return []
        if not is_known.any():
            return ["No unit has a finding yet."]
        age = self._age(elapsed[is_known])
        if are_readings:
            return [f"It rests on readings that can be wrong, and are {age}."]
        sizes = np.concatenate([work.size for work in lists])
        was_bad = np.concatenate([self._was_found_bad(work) for work in lists])
        found = percent(sizes[was_bad].sum() / (sizes[is_known].sum() or 1))
        line = f"By the last findings, which are {age}, it was {found}"
        if unrated := int(np.count_nonzero(~is_known)):
            line += f"; that leaves out {counted(unrated, 'unit')} never rated"
        return [f"{line}."]

    def _age(self, elapsed: Floats) -> str:
        if not elapsed.any():
            return "recent"
        oldest = f"{words.time_ago(self.problem, float(elapsed.max()))} old"
        return oldest if elapsed.min() == elapsed.max() else f"up to {oldest}"

    def _was_found_bad(self, work: WorkList) -> Flags:
        bad = [at for at, name in enumerate(work.findings) if name in self.watched]
        return np.asarray(np.isin(work.last_state, bad) & ~work.renewed)

    def _target_text(self, target: Target) -> str:
        share = f"{100 * target.share:.4g}%"
        return f"{target.state} or worse at no more than {share}, from {self.when(target.starting)}"

    def about_budget(self) -> list[str]:
        budget = self.plan.budget
        if budget is None:
            return []
        lines = []
        if self.plan.is_least_budget:
            aim = "meets the target" if self.plan.targets else "pays for what is forced"
            lines.append(f"The least budget found that {aim} is {self._caps_a_period(budget)}.")
        if not budget.whole_units_cost and not any(work.put_off.any() for work in self.plan.lists):
            if self.lasts:
                lines.append(
                    f"The budget is ample: no {self._cap_time(budget).noun} needs more than it has."
                )
            if self.plan.targets:
                lines.append("The target is met at no extra cost.")
            return lines
        return lines + self._price_of_limits(budget) + self._put_off()

    def _caps_a_period(self, budget: Budget) -> str:
        return f"{_amounts_text(budget.amounts)} per {self._cap_time(budget).label}"

    def _cap_time(self, budget: Budget) -> Period:
        """What one cap is for."""
        per = Period.of(budget.per or "", self.problem.time_unit)
        return per if budget.per and per != self.plan.timeline.span else self.problem.own_period

    @property
    def has_other_units(self) -> bool:
        """Whether any of its budgets is for another time than a period."""
        budgets = [self.plan.budget, *(other.budget for other in self.plan.versus)]
        return any(self._cap_time(each) != self.problem.own_period for each in budgets if each)

    def budget_name(self, budget: Budget | None) -> str:
        if budget and len(budget.amounts) and self.has_other_units:
            return self._caps_a_period(budget)
        return _amounts_text(budget.amounts if budget else ())

    def _price_of_limits(self, budget: Budget) -> list[str]:
        limits = [f"a budget of {self._caps_a_period(budget)}"] if self.lasts else []
        if self.plan.targets:
            limits.append("the target")
        total = "in the long run"
        if self.problem.discount_rate:
            total += ", in today's money"
        lines = [
            f"Keeping to {listing(limits)} costs about {round_money(budget.whole_units_cost)} more "
            f"{total}."
        ]
        if budget.gap > _NO_GAP:
            lines.append(f"No other plan saves more than {gap_text(budget.gap)} of that.")
        if self.lasts:
            lines.append(
                f"Without a cap, spending {self.now} would be {round_money(budget.wanted[0])}."
            )
        if max(budget.prices, default=0) >= _LEAST_MENTIONED and not self.plan.is_least_budget:
            best = int(np.argmax(budget.prices))
            when = self.plan.timeline.in_span(best) if best else self.now
            if budget.spans_per_cap > 1:
                when = f"in the {self._cap_time(budget).noun} from {self.plan.when(best)}"
            growth = (1 + self.problem.discount_rate) ** best  # from present value to that period's
            saved = round_money(100 * (1 + budget.prices[best] * growth))
            lines.append(f"More money does most {when}: 100 more saves about {saved} later.")
        return lines

    def _put_off(self) -> list[str]:
        lists = self.plan.lists
        lines = []
        chosen = [work.put_off_today for work in lists]
        actions, costs = zip(*(_what_matters(work.wanted_jobs) for work in lists), strict=True)
        if put_off := self._counts(chosen, actions):
            cost = sum(each[own].sum() for each, own in zip(costs, chosen, strict=True))
            now = self.now.removeprefix("in ")
            lines.append(f"Put off from {now}: {put_off}, for about {round_money(cost)}.")
        if unfunded := sum(int((~work.funded).sum()) for work in lists):
            lines.append(f"Not funded in {self.time(self.lasts)}: {counted(unfunded, 'unit')}.")
        return lines

    def _counts(self, chosen: Sequence[Flags], actions: Sequence[Indices]) -> str:
        """As in "revise 41 and inspect 212"."""
        counts: Counter[str] = Counter()
        for work, own, action in zip(self.plan.lists, chosen, actions, strict=True):
            for at, count in enumerate(np.bincount(action[own]).tolist()):
                counts[work.action_names[at]] += count
        order = sorted(+counts, key=lambda name: (name == "inspect", name != "revise"))
        return listing([f"{name} {counts[name]:,}" for name in order])

    @cached_property
    def may_be_gone(self) -> set[str]:
        """An inventory vouches for its units, however long they went unseen."""
        return set() if self.plan.log.inventory else set(self.plan.stale)

    def source(self) -> str:
        today = self.plan.clock.text(self.plan.today)
        return f"{counted(self.units, 'unit')} from {self.plan.source}; today is {today}."

    def caveats(self) -> list[str]:
        if not any(each.problem.has_downtime for each in self.plan.solutions):
            return []
        return [
            "Downtime takes calendar time in the forecast: a fraction of a period counts as a "
            "whole one with that chance. Due dates do not include it."
        ]

    def assumptions(self) -> list[tuple[str, str | float]]:
        """What the plan rests on, besides each problem's costs and chances."""
        plan = self.plan
        rows: list[tuple[str, str | float]] = [
            ("Records", plan.source),
            ("Today", plan.clock.text(plan.today)),
            ("Units", self.units),
            ("A period", self.problem.period),
            ("Periods forecast", len(plan.forecast)),
            (
                "Budget",
                self._caps_a_period(plan.budget) if plan.budget and self.lasts else "no cap",
            ),
        ]
        if self.lasts:
            rows.append(("Periods that it lasts", self.lasts))
            rows.append(
                (
                    "It limits",
                    "the expected spending on inspections and work; not running costs or repairs",
                )
            )
        rows += [("Paid from elsewhere", name) for name in plan.outside_budget]
        rows += [("Target", self._target_text(target)) for target in plan.targets]
        rates = sorted({work.problem.discount_rate for work in plan.lists})
        discount = " or ".join(f"{100 * rate:.4g}%" for rate in rates)
        by_group = ", by group" if len(rates) > 1 else ""
        rows.append(("Discount", f"{discount} {words.per_period(self.problem)}{by_group}"))
        if self.has_sizes:
            rows.append(("Sizes", "each unit's costs are multiplied by its size"))
        rows.append(("The forecast", "expected values, not discounted; real periods will vary"))
        rows += [("Note", text) for text in self.caveats()]
        return rows

    @cached_property
    def with_jobs(self) -> list[Row]:
        """The soonest first."""
        return self._rows(
            lambda work: (work.jobs.due_in < np.inf) & ~self._is_undone(work), by_date=True
        )

    @cached_property
    def undone(self) -> list[Row]:
        """The units that need something, and get nothing for as long as the budget lasts."""
        return self._rows(self._is_undone, by_date=False)

    @cached_property
    def without_needs(self) -> list[Row]:
        return self._rows(lambda work: (work.jobs.due_in == np.inf) & work.funded, by_date=False)

    def _is_undone(self, work: WorkList) -> Flags:
        return ~work.funded & (work.jobs.due_in >= self.lasts)

    def _rows(self, chosen: Callable[[WorkList], Flags], by_date: bool) -> list[Row]:
        """After the date come likely work, the dearest to delay, the worst score and the cost."""
        lists = self.plan.lists
        owner = np.repeat(np.arange(len(lists)), list(map(len, lists)))
        place = np.concatenate([np.arange(len(work)) for work in lists])

        def joined(column: Callable[[WorkList], Floats]) -> Floats:
            return np.concatenate([column(work) for work in lists])

        keys = [
            -joined(lambda work: work.jobs.expected_cost),
            -joined(lambda work: work.severity),
            -joined(lambda work: np.nan_to_num(work.delay_cost, nan=np.inf)),
        ]
        if by_date:
            keys.append(-joined(lambda work: work.jobs.work_chance.round()))
            keys.append(joined(lambda work: work.due))
            keys.append(joined(lambda work: work.jobs.due_in))
        order = np.lexsort(keys)
        order = order[np.concatenate([chosen(work) for work in lists])[order]]
        pairs = zip(owner[order].tolist(), place[order].tolist(), strict=True)
        return [(lists[own], at) for own, at in pairs]
