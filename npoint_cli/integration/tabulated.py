"""Integrals of values read from a file."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from npoint_cli.common.arrays import Array, Sheet, sheet_of
from npoint_cli.common.errors import DataError, Location, UsageError, note
from npoint_cli.common.options import Command, Option
from npoint_cli.files.whole import Columns
from npoint_cli.integration import quadrature
from npoint_cli.integration.integral import Curve, Integral, Unfit, flat_discount
from npoint_cli.integration.rules import IntegrationRule, Row, apply_rules, inverse_of
from npoint_cli.points.methods import METHODS
from npoint_cli.points.moments import PowerSums, powers_to
from npoint_cli.points.one_variable import lagrange_polynomials
from npoint_cli.points.rule import Choices, NoAnswer

_WEIGHTED = {"gauss": "gauss", "tchebycheff": "equal-weight", "jones": "jones"}


def _pad_remedy() -> str:
    return f"If the values are 0 past the last x, as at the end of a life table, add {Option('pad_zeros', True)}."


def in_order(rows: Columns) -> Columns:
    """The rows in rising order of x. There must be at least two."""
    if (np.diff(rows["x"]) < 0).any():
        note(f"{rows.file}: the rows are taken in order of {rows.headers['x']}.")
    if len(rows.lines) < 2:
        raise DataError("there is only one value. Give at least two.", Location(rows.file))
    return rows.ordered("x")


def _lookup(times: Array, values: Array, padded: bool) -> Curve:
    tolerance = 1e-4 * np.diff(times).min()

    def at(wanted: Array) -> Array:
        place = np.minimum(np.searchsorted(times, wanted - tolerance), len(times) - 1)
        beyond = padded & (wanted > times[-1] + tolerance)
        if ((np.abs(times[place] - wanted) > tolerance) & ~beyond).any():
            raise Unfit("it needs values between those given")
        return np.where(beyond, 0.0, values[place])

    return at


def _problem(x: Array, force: float, padded: bool) -> Integral:
    times = x - x[0]
    step = float(times[-1] / (len(x) - 1))
    # Steps that differ only by the rounding of x, as thirds written to six places do, are even.
    even = np.abs(times - step * np.arange(len(x))).max() < 2e-5 * step
    return Integral(float(times[-1]), step, flat_discount(force), force, padded=padded, uneven=None if even else times)


def _from_running_total(problem: Integral, times: Array, remaining: Array) -> Integral:
    left = _lookup(times, remaining, padded=True)
    return replace(problem, slabs=lambda edges: -np.diff(left(edges)))


def _uneven_note(rows: Columns, problem: Integral) -> str:
    if problem.uneven is None:
        return rows.file
    row = 2 + int(np.abs(np.diff(rows["x"], 2)).argmax())
    return f"{rows.file}, line {rows.lines[row]}, {rows.headers['x']} (the step changes here)"


def integrate_values(
    rows: Columns, names: Sequence[str], points: int | None, interest: float, slabs: bool, padded: bool
) -> Sheet:
    """Ordinates, or the totals of slabs that each start at their x.

    `error_estimate` is Richardson's, from twice the step.
    """
    rows = in_order(rows)
    force = math.log1p(interest)
    x = rows["x"]
    y = rows["y"]
    if slabs:
        x = np.r_[x, 2 * x[-1] - x[-2]]
        problem = _from_running_total(_problem(x, force, padded), x - x[0], np.r_[np.cumsum(y[::-1])[::-1], 0])
    else:
        problem = replace(_problem(x, force, padded), at=_lookup(x - x[0], y, padded))
    if "slope" in rows.values:
        rows.refuse(
            np.isnan(rows["slope"]) & np.isin(x[: len(y)], x[[0, len(y) - 1]]),
            "slope",
            "is blank. Give the slope at each end.",
        )
        problem = replace(problem, slope=_lookup(x[: len(y)] - x[0], rows["slope"], False))
    if padded:
        note(f"{rows.file}: the values are taken as 0 past {rows.headers['x']} = {x[-1]:g}.")

    def attempt(rule: IntegrationRule) -> Row:
        plan = rule.plan(problem)
        estimate = None
        value = plan.value(problem)
        degree = rule.number(rule.degree)
        # With the discount in the weights, a symmetrical rule's error falls as the next even power of the step.
        order = (
            4
            if degree is None
            else degree + 1
            if rule.kind not in ("slabs", "product")
            else 2 * (degree // 2 + 1) + 2 * (rule.kind == "slabs" and degree % 2)
        )
        try:
            if rule.span and rule.name != "king-39a" and problem.step:
                coarse = replace(problem, step=2 * problem.step)
                estimate = (rule.plan(coarse).value(coarse) - value) / (2**order - 1)
        except Unfit:
            pass
        return {"rule": rule.name, "value": value, "points": plan.points(problem), "error_estimate": estimate}

    return sheet_of(
        apply_rules(
            names,
            points,
            attempt,
            _uneven_note(rows, problem),
            "" if padded or problem.uneven is not None else _pad_remedy(),
        )
    )


def checked_lives(rows: Columns, padded: bool) -> Columns:
    """A column of survivors, checked never to rise. If `padded`, it ends in 0."""
    rows = in_order(rows)
    lives = rows["y"]
    rows.refuse(
        np.r_[lives[0] <= 0, np.diff(lives) > 0] | (lives < 0),
        "y",
        "{} lives: l must start above 0, and never rise or go below 0.",
    )
    if lives[-1] > 0.05 * lives[0] and not padded:
        raise DataError(
            f"{lives[-1] / lives[0]:.0%} are still alive at the last age, so the table stops short. Extend it, or add "
            f"{Option('pad_zeros', True)} to let all of them die in the next step.",
            Location(rows.file, rows.lines[-1], rows.headers["y"]),
        )
    if lives[-1]:
        note(f"{rows.file}: l is taken as 0 from one step past age {rows['x'][-1]:g}.")
    return rows


def _lives_problem(x: Array, lives: Array, force: float) -> Integral:
    lives = lives / lives[0]
    problem = _problem(x, force, padded=True)
    survivors = replace(problem, at=_lookup(x - x[0], lives, True))
    return replace(_from_running_total(problem, x - x[0], lives), survivors=survivors)


def integrate_lives(rows: Columns, names: Sequence[str], points: int | None, interest: float, padded: bool) -> Sheet:
    """Ā and ā at each age of an abridged life table. One comes from the rule, and the other from Ā = 1 - δā."""
    rows = checked_lives(rows, padded)
    force = math.log1p(interest)
    ages = np.r_[rows["x"], 2 * rows["x"][-1] - rows["x"][-2]]
    lives = np.r_[rows["y"], 0]
    starts = np.flatnonzero(lives > 0)

    def assurances(rule: IntegrationRule, force: float) -> Array:
        problems = [_lives_problem(ages[start:], lives[start:], force) for start in starts]
        return np.array([inverse_of(rule).plan(problem).value(problem) for problem in problems])

    def attempt(rule: IntegrationRule) -> Row:
        if rule.kind == "yearly sum":
            raise Unfit("it gives a yearly sum, and not a continuous value")
        assurance = assurances(rule, force)
        # With no interest to divide by, ā is the limit -dĀ/dδ.
        annuity = (
            (1 - assurance) / force
            if abs(force) > 1e-6
            else (assurances(rule, force - 1e-6) - assurances(rule, force + 1e-6)) / 2e-6
        )
        return {"rule": rule.name, "assurance": assurance, "annuity": annuity}

    def usual(rule: IntegrationRule) -> bool:
        return 0 < (rule.number(rule.span) or 0) <= 6 and rule.kind != "inverted"

    results = apply_rules(names, points, attempt, _uneven_note(rows, _problem(rows["x"], force, True)), usual=usual)
    return sheet_of(
        [
            {
                "age": ages[start],
                "rule": row["rule"],
                "assurance": row["assurance"][n],
                "annuity": row["annuity"][n],
            }
            for row in results
            for n, start in enumerate(starts)
        ]
    )


def weighted_sum(rows: Columns, names: Sequence[str], points: int | None, interest: float) -> Sheet:
    """Σ weight × f from f at the few points that match the weights' moments, with f interpolated there."""
    rows = in_order(rows)
    count = points or 3
    rows.refuse(rows["weights"] < 0, "weights", "{} is negative, and these rules need positive weights.")
    x = rows["x"]
    values = rows["y"] * (1 + interest) ** (rows["x"][0] - rows["x"])
    results = []
    moments = PowerSums.of([x], rows["weights"], np.zeros(len(x), np.intp), 1, powers_to(12, 1)).moments()[0]
    if moments is None:
        raise DataError(
            f"{rows.headers['weights']} adds up to 0. Check {Option('weights')}.",
            Location(rows.file, column=rows.headers["weights"]),
        )
    for name in names or _WEIGHTED:
        method = METHODS.get(_WEIGHTED.get(name, ""))
        if method is None or (names and method.sizes and count not in method.sizes):
            raise UsageError(
                f"{Option('weights')} takes {Option('rule', 'gauss')} (1 to 6 points), tchebycheff (1 to 12) or jones."
            )
        try:
            rule = method.points(moments, Choices(count)) if count in (method.sizes or (3,)) or names else None
        except NoAnswer as error:
            if names:
                raise DataError(f"{name} does not fit: {error}. Rules that fit: gauss.", Location(rows.file)) from None
            continue
        if rule:
            value = (
                moments.total
                * rule.weights
                @ [_interpolated(x, values, place, 2 * count) for place in rule.places[:, 0]]
            )
            exact = float(rows["weights"] @ values)
            results.append(
                {
                    "rule": name,
                    "value": value,
                    "points": len(rule.weights),
                    "exact": exact,
                    "error": value - exact,
                }
            )
    if not results:
        raise DataError(
            f"no rule has {count} real points for these weights. Rules that fit: gauss, with up to 6.",
            Location(rows.file),
        )
    return sheet_of(results)


def _interpolated(x: Array, values: Array, place: float, count: int) -> float:
    near = np.argsort(np.abs(x - place), kind="stable")[: min(max(count, 4), 12)]
    return float(np.array(lagrange_polynomials((x[near] - place).tolist()))[:, 0] @ values[near])


def over_rectangle(rows: Columns) -> Sheet:
    """Burnside's rule, from values at its eight points. The rectangle is the one that those points imply."""
    rule = quadrature.burnside()
    places = np.c_[rows["x"], rows["x2"]]
    low = places.min(axis=0)
    high = places.max(axis=0)
    half = (high - low) / (2 * rule.places.max())
    distance = np.abs((places - (low + high) / 2)[:, None] / np.where(half, half, 1) - rule.places).max(axis=2)
    if len(places) != 8 or distance.min(axis=0).max() > 1e-4:
        raise DataError(
            "these are not Burnside's eight points. "
            f"{Command('integrate', Option('rule', 'burnside'), Option('coefficients', True))} gives them.",
            Location(rows.file),
        )
    return {
        "rule": ["burnside"],
        "value": [4 * half.prod() * rule.weights @ rows["y"][distance.argmin(axis=0)]],
        "points": [8],
    }
