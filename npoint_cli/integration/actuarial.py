"""The sheets of `integrate` on a basis, and of a rule's own coefficients."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.common.arrays import Array, Sheet, sheet_of
from npoint_cli.common.errors import DataError, UsageError, note
from npoint_cli.common.options import Option
from npoint_cli.integration import quadrature
from npoint_cli.integration.integral import Integral, Unfit, flat_discount
from npoint_cli.integration.lives import FUNCTIONS, Life, LifeFunction, integral_of
from npoint_cli.integration.rules import IntegrationRule, Row, apply_rules, rule_named

_WHOLE_LIFE_STEP = 5.0


@dataclass(frozen=True)
class Question:
    function: str
    ages: Sequence[int]
    sex: int
    # The other lives, as (age, sex).
    others: Sequence[tuple[int, int]] = ()
    duration: int = 0
    term: float | None = None
    step: float | None = None
    within_year: str = "uniform"


def _row(rule: IntegrationRule, integral: LifeFunction, stated_step: bool) -> Row:
    problem = integral.problem
    exact = integral.exact
    first = 0.0
    if problem.padded and not stated_step:
        problem = replace(problem, step=math.ceil(problem.length / 7) if "king" in rule.name else _WHOLE_LIFE_STEP)
    if rule.kind == "yearly sum":
        if integral.yearly is None or not problem.length.is_integer():
            raise Unfit("it gives a yearly annuity for a whole number of years")
        exact = integral.yearly
        first = float(problem.at(np.zeros(1))[0])
        note(f"{rule.name} gives the annuity paid yearly in arrears, and its exact value is that too.")
    plan = rule.plan(problem)
    value = plan.value(problem) - first + integral.certain
    return {
        "rule": rule.name,
        "points": plan.points(problem),
        "value": value,
        "exact": exact,
        "error": value - exact,
    }


def integrate_bases(bases: Sequence[Basis], question: Question, names: Sequence[str], points: int | None) -> Sheet:
    """A row for each basis, age and rule."""
    function = FUNCTIONS[question.function]
    name = question.function
    if function.several != bool(question.others):
        raise UsageError(
            f"{Option('function', name)} needs {Option('age2')}."
            if function.several
            else f"For several lives, say which: joint-life-{name} or last-survivor-{name}."
        )
    if name.endswith("endowment") and question.term is None:
        raise UsageError(f"{Option('function', name)} needs {Option('term')}.")
    assumed = "deaths uniform over" if question.within_year == "uniform" else "a constant force through"
    note(f"Values are continuous, and exact with {assumed} each year of age.")
    rows = []
    for basis in bases:
        for age in question.ages:
            lives = [
                Life(basis, sex, years, question.duration, question.within_year)
                for years, sex in ((age, question.sex), *question.others)
            ]
            integral = integral_of(name, lives, basis.usual, question.term, question.step)
            if integral.problem.padded:
                note("Values past the end of the table are 0.")
            results = apply_rules(
                names,
                points,
                lambda rule, integral=integral: _row(rule, integral, question.step is not None),  # type: ignore[misc]
                f"{basis.name}, age {age}",
                f"Without {Option('step')}, each rule takes a step that suits it.",
            )
            rows += [{"basis": basis.name, "age": age} | row for row in results]
    return sheet_of(rows)


def coefficients(names: Sequence[str], points: int | None, interest: float, step: float) -> Sheet:
    """One panel's discounted weights. For a pair of slabs, Ā = F - (G·ΣD at odd multiples of n + H·ΣD at even)/D."""
    force = math.log1p(interest)
    rows = []
    for rule in (rule_named(name, points) for name in names):
        if rule.kind == "rectangle":
            square = quadrature.burnside()
            rows += [
                {"rule": rule.name, "x": x, "x2": y, "weight": 4 * w}
                for w, (x, y) in zip(square.weights, square.places, strict=True)
            ]
            continue
        span = max(rule.number(rule.span) or 1, 2 * rule.points if rule.name in ("gregory", "lubbock") else 1)
        problem = Integral(
            span * step,
            step if rule.span else None,
            flat_discount(force),
            force,
            padded=rule.kind == "inverted" or "king" in rule.name,
        )
        try:
            plan = rule.plan(replace(problem, survivors=problem))
        except Unfit as error:
            raise DataError(
                f"{rule.name} has no coefficients here: {error}. See {Option('list_rules', True)}."
            ) from None
        extra: Row = {"constant": plan.constant} if plan.constant else {}
        if plan.width and len(plan.weights) == 2:
            w = math.exp(-force * step)
            first, second = plan.weights
            extra = {"F": first, "G": (first - second) / w, "H": (second - w**2 * first) / w**2}
        for time, weight in zip(plan.times, plan.weights, strict=True):
            slope = {"slope_weight": plan.slope_weights[bool(time)]} if any(plan.slope_weights) else {}
            rows.append(
                {"rule": rule.name, "x": time, "weight": weight, "share": weight / (plan.weights.sum() or 1)}
                | slope
                | extra
            )
    return sheet_of(rows)


def hundred_deaths(columns: dict[int, Array], step: float = 10) -> Sheet:
    """The deaths in each decade out of 100 alive at each age, from l at that age and every tenth after.

    l is rounded and then differenced, so that each column adds to 100.
    """
    rows: dict[float, Row] = {}
    for age, lives in columns.items():
        deaths = -np.diff(np.r_[np.floor(100 * lives / lives[0] + 0.5), 0])
        for number, count in enumerate(np.trim_zeros(deaths, "b")):
            rows.setdefault(age + step * number, {})[f"from_{age:g}"] = int(count)
    blank = dict.fromkeys(f"from_{age:g}" for age in columns)
    return sheet_of([{"age": start, "to_age": start + step} | blank | rows[start] for start in sorted(rows)])


def decennial_lives(basis: Basis, ages: Sequence[int], sex: int) -> dict[int, Array]:
    """For each age, the survivors at every tenth age from it."""
    table = basis.usual.mortality[sex % 2].coverage
    usual = [
        age for age in range(10, 100, 10) if table.first_entry_age <= age <= min(table.last_entry_age, table.last_age)
    ]
    return {age: Life(basis, sex, age, 0, "uniform").whole[::10] for age in ages or usual or [table.first_entry_age]}
