"""A formula's points for each class, as rows of an in-force file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from npoint_cli.arrays import Array, Sheet, sheet_of
from npoint_cli.errors import DataError, UsageError, notes
from npoint_cli.files.fields.numbers import parse_number
from npoint_cli.inforce.columns import COLUMNS, code_of
from npoint_cli.inforce.policies import AMOUNTS
from npoint_cli.moments.sheet import statistic_name
from npoint_cli.moments.variables import Variable
from npoint_cli.pocket.formula.classes import Class, Plan
from npoint_cli.points.methods import METHODS, Method
from npoint_cli.points.rule import Choices, NoAnswer, Points
from npoint_cli.products import ANNUITY, WHOLE_LIFE


@dataclass(frozen=True)
class Recipe:
    method: Method
    choices: Choices = Choices()
    variables: Sequence[str] = ()
    # A number, "mean" or "lidstone".
    maturity_age: float | str = "mean"
    gompertz: float = 1.1

    @property
    def plan(self) -> Plan:
        order = self.method.order_for(self.choices)
        return Plan.of(self.method, order, self.variables, self.maturity_age == "lidstone", self.gompertz)


def _regressed(each: Class, other: int, points: Points) -> Array:
    """Another variable at each point, from its linear regression on the points' own.

    This keeps its mean, and its covariance with each of them wherever their own are kept.
    """
    moments, own = each.moments, range(points.places.shape[1])
    offsets = points.places - moments.mean[: len(own)]
    if not (offsets.any() and moments.sd[other]):
        return np.full(len(offsets), moments.mean[other])
    if np.isnan(moments.sd[other]):
        raise KeyError(tuple(2 * (variable == other) for variable in range(len(moments.sd))))
    among = np.array([[moments.correlation(a, b) for b in own] for a in own])
    slopes = np.linalg.lstsq(among, np.array([moments.correlation(a, other) for a in own]), rcond=1e-10)[0]
    spread = moments.sd[: len(own)]
    return moments.mean[other] + moments.sd[other] * (offsets / np.where(spread, spread, 1)) @ slopes


def _maturity_ages(each: Class, recipe: Recipe, points: Points) -> Array:
    if recipe.maturity_age == "lidstone":
        if not each.profiles:
            raise UsageError("--maturity-age lidstone needs the policies. From moments, give an age.")
        unexpired, weights, mean_z = each.profiles[0].T
        degree = min(2, len(unexpired) - 1)
        curve = np.polynomial.polynomial.polyfit(
            unexpired, np.log(mean_z) / np.log(recipe.gompertz), degree, w=np.sqrt(np.abs(weights))
        )
        return np.polynomial.polynomial.polyval(
            np.clip(points.places @ [1, -1], unexpired.min(), unexpired.max()), curve
        )
    if not isinstance(recipe.maturity_age, str):
        return np.full(len(points.weights), recipe.maturity_age)
    for variable, mean in zip(each.others, each.moments.mean[len(each.chosen) :], strict=True):
        if "entry_age" in variable.parts and "duration" not in variable.parts and not variable.scaled:
            return np.full(len(points.weights), mean + each.moments.mean[0] * ("term" not in variable.parts))
    raise UsageError("The moments have no mean of maturity_age or entry_age. Add --maturity-age 55, say.")


def _unscaled(variable: Variable, values: Array) -> Array:
    if variable.scaled and (values <= 0).any():
        raise NoAnswer(f"a point has {variable.name} = {values.min():.3g}, which no {variable.quantity} gives", "gauss")
    return variable.off_scale(values)


def _columns(each: Class, recipe: Recipe, points: Points) -> dict[str, Array]:
    """The in-force columns at each point, solved from the variables and the regressions of the rest."""
    known = [(v.parts, _unscaled(v, values)) for v, values in zip(each.chosen, points.places.T, strict=False)]
    own = len(known)
    if recipe.method.for_endowments:
        known.append(({"entry_age": 1, "term": 1}, _maturity_ages(each, recipe, points)))
    names = list(dict.fromkeys(name for variable in (*each.chosen, *each.others) for name in variable.parts))
    names += ["entry_age"] * (recipe.method.for_endowments and "entry_age" not in names)

    def rank(equations: list[dict[str, int]]) -> int:
        return int(np.linalg.matrix_rank(np.array([[parts.get(name, 0) for name in names] for parts in equations])))

    def adds(parts: dict[str, int]) -> bool:
        return rank([*(earlier for earlier, _ in known), parts]) > len(known)

    if rank([parts for parts, _ in known]) < len(known):
        raise UsageError("One of --vars follows from the others. Choose variables that are independent.")
    for name in names:
        if (value := parse_number(str(each.fixed.get(name)))) is not None and adds({name: 1}):
            known.append(({name: 1}, np.full(len(points.weights), value)))
    for place, variable in enumerate(each.others, len(each.chosen)):
        if adds(variable.parts):
            known.append((variable.parts, _unscaled(variable, _regressed(each, place, points))))
    if len(known) < len(names):
        return {variable.quantity: values for variable, (_, values) in zip(each.chosen, known[:own], strict=False)}
    matrix = np.array([[parts.get(name, 0) for name in names] for parts, _ in known], float)
    solved = np.linalg.solve(matrix, np.array([values for _, values in known]))
    solved = np.where(np.abs(solved - np.round(solved)) < 1e-13 * np.abs(solved).max(), np.round(solved) + 0.0, solved)
    return dict(zip(names, solved, strict=True))


def _within_contract(columns: dict[str, Array], fixed: dict[str, Any]) -> dict[str, Array]:
    """Ages and durations may leave their real range, but the contract itself must make sense."""
    columns = {name: values for name, values in columns.items() if fixed.get(name, "") is not None}
    if "term" in columns and "product" in fixed and columns["term"].min() < 1:
        raise NoAnswer(f"a point has a term of {columns['term'].min():.3g} years", "corners --by term")
    if "premium_term" in columns:
        columns["premium_term"] = np.clip(columns["premium_term"], 1, columns.get("term", np.inf))
    if "guarantee" in columns:
        columns["guarantee"] = np.clip(columns["guarantee"], 0, 100)
    return columns


def _points(each: Class, recipe: Recipe) -> Points:
    method, own = recipe.method, each.moments.of(range(len(each.chosen)))
    product = code_of("product", str(each.fixed.get("product")))
    if method.for_endowments and product is not None and (product == WHOLE_LIFE or product >= ANNUITY):
        raise NoAnswer("it has no term")
    if method.name == "grid" and any(variable.scaled for variable in each.chosen):
        raise UsageError("--method grid places points at whole values, so it takes no other scale in --vars.")
    if (
        method.name == "gauss"
        and (recipe.choices.points or 3) == 3
        and (5,) not in own.standard
        and (4,) in own.standard
    ):
        notes.info("There is no moment of order 5, so these are Jones's three points, exact to order 4.")
        return METHODS["jones"].points(own, Choices())
    return method.points(own, recipe.choices)


def _rows(each: Class, recipe: Recipe) -> list[dict[str, Any]]:
    points = _points(each, recipe)
    columns = _within_contract(_columns(each, recipe, points), each.fixed)
    weights, total = points.weights, each.moments.total
    if each.per_year_of_term:
        mean_term = each.moments.mean[len(each.chosen)]
        weights, total = weights * columns["term"] / mean_term, total * mean_term
    if not all(np.isfinite(values).all() for values in (weights, *columns.values())):
        raise NoAnswer("its points are not finite")
    main = "annuity" if "age" in columns else "sum_assured"
    amounts = {main: 0.0} if each.amount in ("policies", "bonus", "premium") else {}
    amounts |= {} if each.amount == "policies" else {each.amount: float(total)}
    amounts |= {} if each.policies is None else {"class_policies": each.policies}
    return [
        each.fixed
        | {name: float(values[place]) for name, values in columns.items()}
        | amounts
        | {"weight": float(weight)}
        for place, weight in enumerate(weights)
    ]


def formula_pocket(classes: Sequence[Class], recipe: Recipe, origin: str) -> Sheet:
    rows, name = [], recipe.method.name
    for each in classes:
        where = f"{origin}: --method {name} has no answer for {each.title} ({each.amount})"
        try:
            rows += _rows(each, recipe)
        except NoAnswer as error:
            raise DataError(f"{where}: {error}. Try --method {_instead(each, error.instead)}.") from None
        except KeyError as error:
            powers, names = error.args[0], [variable.name for variable in (*each.chosen, *each.others)]
            missing = (
                f"sd:{names[powers.index(2)]}"
                if max(powers) == sum(powers) == 2
                else statistic_name(names[: len(powers)], powers)
            )
            raise DataError(
                f"{where}: the moments lack {missing}. Make them with --order {sum(powers)}, or try --method mean."
            ) from None
    sheet = sheet_of(rows)
    for amount in set(AMOUNTS) & set(sheet) & {"bonus", "premium"}:
        sheet[amount] = [value or 0.0 for value in sheet[amount]]
    needed = {"age2"} if {"last_survivor"} & set(sheet.get("product", ())) else set()
    used = [name for name, values in sheet.items() if name in needed or any(value is not None for value in values)]
    ours = [name for name in COLUMNS if name in used and name != "weight"]
    return {name: sheet[name] for name in (*(n for n in used if n not in COLUMNS), *ours, "weight")} | {
        "method": [name] * len(rows)
    }


def _instead(each: Class, suggestion: str) -> str:
    """`corners` has real points for any two variables, and `gauss` for any one."""
    if suggestion == "corners" and len(each.chosen) == 3:
        return "corners, with two variables"
    return "circle, on the plain scale" if suggestion == "gauss" and len(each.chosen) > 1 else suggestion


def with_centre(recipe: Recipe, k: float) -> Recipe:
    return replace(recipe, choices=replace(recipe.choices, centre=k))
