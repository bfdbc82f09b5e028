"""From a formula's points, in its own variables, to the in-force columns at each."""

from collections.abc import Callable
from functools import cache

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.files.fields.numbers import parse_number
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.moments.tally import MomentVariable
from npoint_cli.pocket.formula.classes import Class
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.points.rule import NoAnswer

Columns = dict[str, Array]
# The least and most that make sense in a contract.
_BOUNDS = {name: column.on_points for name, column in COLUMNS.items() if column.on_points}


def _maturity_ages(policy_class: Class, recipe: Recipe, places: Array) -> Array:
    if recipe.maturity_age == "lidstone":
        if not policy_class.profiles:
            raise UsageError(f"{Option('maturity_age', 'lidstone')} needs the policies. From moments, give an age.")
        unexpired, weights, mean_z = policy_class.profiles[0].T
        degree = min(2, len(unexpired) - 1)
        curve = np.polynomial.polynomial.polyfit(
            unexpired, np.log(mean_z) / np.log(recipe.gompertz), degree, w=np.sqrt(np.abs(weights))
        )
        return np.polynomial.polynomial.polyval(np.clip(places @ [1, -1], unexpired.min(), unexpired.max()), curve)
    if not isinstance(recipe.maturity_age, str):
        return np.full(len(places), recipe.maturity_age)
    for variable, mean in zip(policy_class.others, policy_class.moments.mean[len(policy_class.chosen) :], strict=True):
        if "entry_age" in variable.parts and "duration" not in variable.parts and not variable.scaled:
            return np.full(len(places), mean + policy_class.moments.mean[0] * ("term" not in variable.parts))
    raise UsageError(f"The moments have no mean of maturity_age or entry_age. Add {Option('maturity_age', 55)}, say.")


def _unscaled(variable: MomentVariable, values: Array) -> Array:
    if variable.scaled and (values <= 0).any():
        raise NoAnswer(f"a point has {variable.name} = {values.min():.3g}, which no {variable.quantity} gives", "gauss")
    return variable.off_scale(values)


class Placing:
    """Each column follows from the variables, from the class's constants, or from its regression on the variables.

    `used` is how many of the class's variables the points have.
    """

    def __init__(self, policy_class: Class, recipe: Recipe, used: int) -> None:
        self.policy_class = policy_class
        self.used = used
        variables = [*policy_class.chosen, *policy_class.others]
        self.names = list(dict.fromkeys(name for variable in variables for name in variable.parts))
        self.names += ["entry_age"] if recipe.method.for_endowments and "entry_age" not in self.names else []
        # Each equation's coefficients on the columns, and its value at given places.
        self._rows: list[list[int]] = []
        self._values: list[Callable[[Array], Array]] = []
        independent = [
            self._add(variable.parts, self._unscaled_variable(position))
            for position, variable in enumerate(variables[:used])
        ]
        if recipe.method.for_endowments:
            independent.append(
                self._add({"entry_age": 1, "term": 1}, lambda places: _maturity_ages(policy_class, recipe, places))
            )
        if not all(independent):
            raise UsageError(
                f"One of {Option('variables')} follows from the others. Choose variables that are independent."
            )
        for name in self.names:
            if (value := parse_number(str(policy_class.fixed.get(name)))) is not None:
                self._add({name: 1}, _constant(value))
        # A variable that the points lack is also among the others, on its plain scale, and is taken from there.
        for index in sorted(range(used, len(variables)), key=lambda place: place < len(policy_class.chosen)):
            self._add(variables[index].parts, self._regression(index, variables[index]))

    def _add(self, parts: dict[str, int], value: Callable[[Array], Array]) -> bool:
        row = [parts.get(name, 0) for name in self.names]
        if adds := _rank((*map(tuple, self._rows), tuple(row))) > len(self._rows):
            self._rows.append(row)
            self._values.append(value)
        return adds

    def _unscaled_variable(self, position: int) -> Callable[[Array], Array]:
        return lambda places: _unscaled(self.policy_class.chosen[position], places[:, position])

    def _regression(self, other: int, variable: MomentVariable) -> Callable[[Array], Array]:
        """This keeps the other's mean, and its covariance with each variable wherever their own are kept."""
        moments = self.policy_class.moments
        used_variables = range(self.used)

        @cache
        def slopes() -> Array:
            if np.isnan(moments.sd[other]):
                raise KeyError(tuple(2 * (variable == other) for variable in range(len(moments.sd))))
            among = np.array([[moments.correlation(a, b) for b in used_variables] for a in used_variables])
            return np.linalg.lstsq(
                among, np.array([moments.correlation(a, other) for a in used_variables]), rcond=1e-10
            )[0]

        def value(places: Array) -> Array:
            offsets = places - moments.mean[: self.used]
            spread = moments.sd[: self.used]
            if not (offsets.any() and moments.sd[other]):
                return _unscaled(variable, np.full(len(offsets), moments.mean[other]))
            return _unscaled(
                variable, moments.mean[other] + moments.sd[other] * (offsets / np.where(spread, spread, 1)) @ slopes()
            )

        return value

    def columns(self, places: Array) -> Columns:
        """The in-force columns of some points, whose coordinates have the shape (points, variables)."""
        known = np.array([value(places) for value in self._values])
        if len(known) < len(self.names):
            return self._within_contract(
                {v.quantity: known[position] for position, v in enumerate(self.policy_class.chosen[: self.used])}
            )
        solved = np.linalg.solve(np.array(self._rows, float), known)
        solved = np.where(
            np.abs(solved - np.round(solved)) < 1e-13 * np.abs(solved).max(), np.round(solved) + 0.0, solved
        )
        return self._within_contract(dict(zip(self.names, solved, strict=True)))

    def _within_contract(self, columns: Columns) -> Columns:
        """Ages and durations may leave their real range, but the contract itself must make sense."""
        fixed = self.policy_class.fixed
        columns = {name: values for name, values in columns.items() if fixed.get(name, "") is not None}
        if "term" in columns and "product" in fixed and columns["term"].min() < 1:
            raise NoAnswer(f"a point has a term of {columns['term'].min():.3g} years", "corners", Option("by", "term"))
        if "premium_term" in columns:
            columns["premium_term"] = np.clip(columns["premium_term"], 1, columns.get("term", np.inf))
        return columns | {name: np.clip(columns[name], *_BOUNDS[name]) for name in _BOUNDS.keys() & columns.keys()}


def _constant(value: float) -> Callable[[Array], Array]:
    return lambda places: np.full(len(places), value)


@cache
def _rank(rows: tuple[tuple[int, ...], ...]) -> int:
    return int(np.linalg.matrix_rank(np.array(rows)))
