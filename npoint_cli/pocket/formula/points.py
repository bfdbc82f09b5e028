"""A formula's points for each class, as rows of an in-force file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from npoint_cli.arrays import Array, Sheet, sheet_of
from npoint_cli.diagnostics import Location, note
from npoint_cli.errors import DataError, some
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.moments.sheet import statistic_name
from npoint_cli.options import Option
from npoint_cli.pocket.formula.answers import Answer, Wild, answer_of, best_answer, by_formula
from npoint_cli.pocket.formula.classes import Class
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.points.rule import NoAnswer


@dataclass(eq=False)
class Placed:
    """A class's points. They may carry other amounts too, which are given at each point."""

    of: Class
    answer: Answer
    carried: Mapping[str, Array] | None = None

    def rows(self) -> Iterator[dict[str, Any]]:
        each, columns = self.of, self.answer.columns
        main = "annuity" if columns.keys() & {"age", "age2", "age3"} else "sum_assured"
        amounts = {main: 0.0} if each.amount in ("policies", "bonus", "premium") else {}
        amounts |= {} if each.amount == "policies" else {each.amount: float(each.total)}
        amounts |= {} if each.policies is None else {"class_policies": each.policies}
        for place, weight in enumerate(self.answer.weights.tolist()):
            varying = {name: float(values[place]) for name, values in (columns | dict(self.carried or {})).items()}
            yield each.fixed | varying | amounts | {"weight": weight, "method": self.answer.method}


def points_sheet(placed: Sequence[Placed]) -> Sheet:
    sheet = sheet_of([row for each in placed for row in each.rows()])
    for amount in sheet.keys() & {"bonus", "premium"}:
        sheet[amount] = [value or 0.0 for value in sheet[amount]]
    needed = {"age", "age2"} if {"last_survivor"} & set(sheet.get("product", ())) else set()
    used = [name for name, values in sheet.items() if name in needed or any(value is not None for value in values)]
    ours = [name for name in COLUMNS if name in used and name not in ("weight", "method")]
    return {name: sheet[name] for name in (*(name for name in used if name not in COLUMNS), *ours, "weight", "method")}


def _lone_answer(each: Class, recipe: Recipe, origin: str) -> Answer:
    """With one class, the user wants this very formula. So real points are given even if they are wild."""
    try:
        return answer_of(each, recipe)
    except Wild as wild:
        try:
            return by_formula(each, recipe)
        except NoAnswer:
            note(f"{origin}: {wild}, which some tables lack.")
            return answer_of(each, recipe, within_ages=False)


def place_classes(classes: Sequence[Class], recipe: Recipe, origin: str) -> list[Placed]:
    placed, lone = [], len({each.key for each in classes}) == 1
    for each in classes:
        failure = f"{Option('method', recipe.method.name)} has no answer for {each.title} ({each.amount})"
        try:
            placed.append(Placed(each, _lone_answer(each, recipe, origin) if lone else best_answer(each, recipe)))
        except NoAnswer as error:
            raise DataError(f"{failure}: {error}. Try {_instead(each, error)}.", Location(origin)) from None
        except KeyError as error:
            powers, names = error.args[0], [variable.name for variable in (*each.chosen, *each.others)]
            square = max(powers) == sum(powers) == 2
            missing = f"sd:{names[powers.index(2)]}" if square else statistic_name(names[: len(powers)], powers)
            raise DataError(
                f"{failure}: the moments lack {missing}. Make them with {Option('order', sum(powers))}, or try "
                f"{Option('method', 'mean')}.",
                Location(origin),
            ) from None
    return placed


def _instead(each: Class, failure: NoAnswer) -> str:
    """The options to try next. `corners` has real points for any two variables, and `gauss` for any one."""
    if failure.instead == "corners" and len(each.chosen) == 3:
        return f"{Option('method', 'corners')}, with two variables"
    if failure.instead == "gauss" and not failure.settings and len(each.chosen) > 1:
        return f"{Option('method', 'circle')}, on the plain scale"
    return " ".join(map(str, [Option("method", failure.instead), *failure.settings]))


def fallen_back(placed: Sequence[Placed], recipe: Recipe) -> dict[str, float]:
    """For each amount with points of its own, the share of it that another formula took."""
    shares = {}
    for amount in dict.fromkeys(each.of.amount for each in placed):
        sizes = [(abs(each.of.total), each.answer) for each in placed if each.of.amount == amount]
        shares[amount] = sum(size for size, own in sizes if own.fell_back(recipe)) / sum(size for size, _ in sizes)
    return shares


def note_fallbacks(placed: Sequence[Placed], recipe: Recipe) -> None:
    if others := dict.fromkeys(each.answer.method for each in placed if each.answer.fell_back(recipe)):
        shares = [
            f"{100 * share:.3g}% of the {amount}" for amount, share in fallen_back(placed, recipe).items() if share
        ]
        why = "has no usable points there" + (", or needs too many rows" if recipe.max_rows else "")
        note(
            f"{some(shares)} fell back to {some(others, 12)}, since {recipe.method.name} {why}. "
            "The column `method` says where."
        )
