"""A fit as JSON and CSV."""

from collections.abc import Mapping

from qcontrol.fleet.fitting.fit import Fit
from qcontrol.fleet.logs.output.json_csv import account_fields
from qcontrol.model.arrays import Floats
from qcontrol.output.json_csv.csv_rows import csv_text
from qcontrol.output.json_csv.json_objects import JsonObject, period_fields
from qcontrol.output.views import view_of
from qcontrol.output.words import finite


def fit_json(fit: Fit, group: str | None = None) -> JsonObject:
    timing = fit.timing
    clock = fit.timing.clock
    data: JsonObject = {
        "format": 1,
        "source": fit.source,
        "states": fit.states,
        "transitions": fit.transitions.tolist(),
        "log_likelihood": fit.log_likelihood,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "pairs": fit.pairs,
        "pairs_from": fit.pairs_from.round().astype(int).tolist(),
        "units": fit.units,
        "rows": fit.rows.by_fate(),
        "times": {
            "kind": clock.kind,
            "first": clock.text(timing.first),
            "last": clock.text(timing.last),
            "usual_gap": timing.usual_gap,
            "longest_gap": timing.longest_gap,
        },
        "check": [
            {
                "gaps": (band.shortest, band.longest),
                "observed": finite(band.observed),
                "predicted": finite(band.predicted),
            }
            for band in fit.check.bands
        ],
    }
    if group is not None:
        data["group"] = group
    for key, matrix in (("rates", fit.rates), ("readings", fit.readings)):
        if matrix is not None:
            data[key] = matrix.tolist()
    data |= _work_fields(fit) | account_fields(fit.log)
    if bootstrap := fit.bootstrap:
        resampled: JsonObject = {
            "resamples": bootstrap.resamples,
            "seed": bootstrap.seed,
            **_bounds(bootstrap.low, bootstrap.high),
            **{name: _bounds(*bounds) for name, bounds in bootstrap.others.items()},
        }
        if bootstrap.effects:
            resampled["effects"] = {
                name: _bounds(*each) for name, each in bootstrap.effects.items()
            }
        if fit.solution and bootstrap.loss:
            if fit.solution.problem.is_continuous:  # whose period may not be the log's
                resampled |= period_fields(fit.solution.problem)
            resampled["optimal_cost"] = fit.solution.objective
            resampled["optimal_cost_interval"] = bootstrap.optimal_cost
            resampled |= view_of(fit.solution).fields(with_values=False)
            resampled["loss"] = dict(zip(("mean", "median", "p95"), bootstrap.loss, strict=True))
        data["bootstrap"] = resampled
    return data | {"warnings": list(fit.warnings)}


def _work_fields(fit: Fit) -> JsonObject:
    fields: JsonObject = {}
    if fit.unrecorded_work is not None:
        fields["unrecorded_work"] = fit.unrecorded_work.tolist()
        fields["improvements"] = fit.improvements
    if fit.prompted_work is not None:
        fields["prompted_work"] = fit.prompted_work.tolist()
    if fit.jobs:
        fields["jobs"] = dict(fit.jobs)
    if fit.effects:
        fields["effects"] = {name: effect.tolist() for name, effect in fit.effects.items()}
    if usual := fit.usual_work:
        fields["usual_work"] = {name: chances.tolist() for name, chances in usual.items()}
    if drift := fit.check.drift:
        fields["drift"] = {"since": fit.timing.clock.text(drift.time), "ratio": drift.ratio}
    return fields


def _bounds(low: Floats, high: Floats) -> JsonObject:
    return {"low": list(map(finite, low)), "high": list(map(finite, high))}


def matrix_csv(fits: Mapping[str | None, Fit]) -> str:
    """As `transitions` reads it. Groups are told apart by a first column."""
    rows: list[list[object]] = []
    for group, fit in fits.items():
        lead = [] if group is None else [group]
        if not rows:
            rows.append([*(["group"] if lead else []), "from", *fit.states])
        chances = zip(fit.states, fit.transitions.tolist(), strict=True)
        rows += [[*lead, state, *row] for state, row in chances]
    return csv_text(rows)
