"""A formula's points for each class, as rows of an in-force file; and their value, as `value` would read that file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from npoint_cli.common.arrays import Array, Sheet, sheet_of
from npoint_cli.common.errors import DataError, Location, note, some
from npoint_cli.common.options import Option
from npoint_cli.files.opening import sheet_table
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.reading.demands import BasisGuard, needs_of
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.inforce.reading.planning import plan_for
from npoint_cli.inforce.reading.reader import reduce_book
from npoint_cli.inforce.rows import Reducer
from npoint_cli.moments.sheet import statistic_name
from npoint_cli.pocket.formula.answers import Answer, Wild, answer_of, best_answer, by_formula
from npoint_cli.pocket.formula.classes import Class
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.points.rule import NoAnswer
from npoint_cli.valuation.results import ValuationResults
from npoint_cli.valuation.valuer import Valuer

# ---- A formula's points for each class, as rows of an in-force file


@dataclass(eq=False)
class Placed:
    """A class's points. They may carry other amounts too, which are given at each point."""

    of: Class
    answer: Answer
    carried: Mapping[str, Array] | None = None

    def rows(self) -> Iterator[dict[str, Any]]:
        policy_class = self.of
        columns = self.answer.columns
        main = "annuity" if columns.keys() & {"age", "age2", "age3"} else "sum_assured"
        amounts = {main: 0.0} if policy_class.amount in ("policies", "bonus", "premium") else {}
        amounts |= {} if policy_class.amount == "policies" else {policy_class.amount: float(policy_class.total)}
        amounts |= {} if policy_class.policies is None else {"class_policies": policy_class.policies}
        for position, weight in enumerate(self.answer.weights.tolist()):
            varying = {name: float(values[position]) for name, values in (columns | dict(self.carried or {})).items()}
            yield policy_class.fixed | varying | amounts | {"weight": weight, "method": self.answer.method}


def points_sheet(placed: Sequence[Placed]) -> Sheet:
    sheet = sheet_of([row for placed_class in placed for row in placed_class.rows()])
    for amount in sheet.keys() & {"bonus", "premium"}:
        sheet[amount] = [value or 0.0 for value in sheet[amount]]
    needed = {"age", "age2"} if {"last_survivor"} & set(sheet.get("product", ())) else set()
    used = [name for name, values in sheet.items() if name in needed or any(value is not None for value in values)]
    ours = [name for name in COLUMNS if name in used and name not in ("weight", "method")]
    return {name: sheet[name] for name in (*(name for name in used if name not in COLUMNS), *ours, "weight", "method")}


def _lone_answer(policy_class: Class, recipe: Recipe, origin: str) -> Answer:
    """With one class, the user wants this very formula. So real points are given even if they are wild."""
    try:
        return answer_of(policy_class, recipe)
    except Wild as wild:
        try:
            return by_formula(policy_class, recipe)
        except NoAnswer:
            note(f"{origin}: {wild}, which some tables lack.")
            return answer_of(policy_class, recipe, within_ages=False)


def place_classes(classes: Sequence[Class], recipe: Recipe, origin: str) -> list[Placed]:
    """Each class's points. An error says which method to try in place of one that has no answer."""
    placed = []
    lone = len({policy_class.key for policy_class in classes}) == 1
    for placed_class in classes:
        failure = (
            f"{Option('method', recipe.method.name)} has no answer for {placed_class.title} ({placed_class.amount})"
        )
        try:
            placed.append(
                Placed(
                    placed_class,
                    _lone_answer(placed_class, recipe, origin) if lone else best_answer(placed_class, recipe),
                )
            )
        except NoAnswer as error:
            raise DataError(f"{failure}: {error}. Try {_instead(placed_class, error)}.", Location(origin)) from None
        except KeyError as error:
            powers = error.args[0]
            names = [variable.name for variable in (*placed_class.chosen, *placed_class.others)]
            square = max(powers) == sum(powers) == 2
            missing = f"sd:{names[powers.index(2)]}" if square else statistic_name(names[: len(powers)], powers)
            raise DataError(
                f"{failure}: the moments lack {missing}. Make them with {Option('order', sum(powers))}, or try "
                f"{Option('method', 'mean')}.",
                Location(origin),
            ) from None
    return placed


def _instead(policy_class: Class, failure: NoAnswer) -> str:
    """The options to try next. `corners` has real points for any two variables, and `gauss` for any one."""
    if failure.instead == "corners" and len(policy_class.chosen) == 3:
        return f"{Option('method', 'corners')}, with two variables"
    if failure.instead == "gauss" and not failure.settings and len(policy_class.chosen) > 1:
        return f"{Option('method', 'circle')}, on the plain scale"
    return " ".join(map(str, [Option("method", failure.instead), *failure.settings]))


def fallen_back(placed: Sequence[Placed], recipe: Recipe) -> dict[str, float]:
    """For each amount with points of its own, the share of it that another formula took."""
    shares = {}
    for amount in dict.fromkeys(placed_class.of.amount for placed_class in placed):
        sizes = [
            (abs(placed_class.of.total), placed_class.answer)
            for placed_class in placed
            if placed_class.of.amount == amount
        ]
        shares[amount] = sum(size for size, sized in sizes if sized.fell_back(recipe)) / sum(size for size, _ in sizes)
    return shares


def note_fallbacks(placed: Sequence[Placed], recipe: Recipe) -> None:
    """Notes which classes took a simpler formula."""
    if others := dict.fromkeys(
        placed_class.answer.method for placed_class in placed if placed_class.answer.fell_back(recipe)
    ):
        shares = [
            f"{100 * share:.3g}% of the {amount}" for amount, share in fallen_back(placed, recipe).items() if share
        ]
        why = "has no usable points there" + (", or needs too many rows" if recipe.max_rows else "")
        note(
            f"{some(shares)} fell back to {some(others, 12)}, since {recipe.method.name} {why}. "
            "The column `method` says where."
        )


def value_points(
    sheet: Sheet, by: Sequence[str], valuer: Valuer, also: Reducer | None = None, checked: bool = True
) -> ValuationResults:
    """The results of a formula's points. Synthetic bases need not be `checked` against them."""
    plan = plan_for(sheet_table(sheet, "the pocket"), Layout(), lenient=True)
    guards = [BasisGuard(valuer.bases)] if checked else []
    reduce_book(Grouping(plan, by), needs_of(valuer.bases), [valuer, also], guards)
    return valuer.finish()
