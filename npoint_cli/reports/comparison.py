"""Every method on one book, ranked by its error in the reserve."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from npoint_cli.arrays import Array, Sheet, sheet_of
from npoint_cli.basis.model import Basis
from npoint_cli.errors import DataError, UsageError, notes
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.groups import Grouping
from npoint_cli.pocket import calibrated
from npoint_cli.pocket.classes import Class, Plan, book_classes
from npoint_cli.pocket.formula import Recipe, formula_pocket
from npoint_cli.pocket.judge import Judge, sheet_book
from npoint_cli.points.methods import METHODS
from npoint_cli.progress import report_progress
from npoint_cli.valuation.run import value_book


def _percent(error: float, exact: float) -> float | None:
    return 100 * error / abs(exact) if exact else None if error else 0.0


def compare_methods(
    binding: Binding, bases: Sequence[Basis], by: Sequence[str], variables: Sequence[str], points: int
) -> Sheet:
    file, chooser = binding.table.name, calibrated.prepare(binding, by)
    judge = Judge(Grouping(binding, []), bases, chooser.lines)

    def reserves(book: Book) -> Array:
        return np.array([items["reserve"].sum() for items in value_book(book, bases)])

    exact, rows = reserves(judge.book), list[dict[str, Any]]()

    def add(method: str, weights: Array, book: Book) -> None:
        errors = reserves(book) - exact
        shares = [_percent(error, true) for error, true in zip(errors, exact, strict=True)]
        worst = int(np.argmax([np.inf if share is None else abs(share) for share in shares]))
        row = {
            "method": method,
            "points": len(weights),
            "worst_error_pct": shares[worst] and abs(shares[worst] or 0),
        }
        row |= {"worst_basis": bases[worst].name, "most_negative_weight": min(float(weights.min()), 0.0)}
        changes = zip(bases[1:], errors[1:] - errors[0], exact[1:] - exact[0], strict=True)
        rows.append(row | {f"change_error_pct:{basis.name}": _percent(error, cost) for basis, error, cost in changes})

    pocket = chooser.choose(points)
    add("calibrated", pocket.weights, judge.pocket_book(pocket))
    tallied: dict[Plan, list[Class]] = {}
    for done, method in enumerate(METHODS.values()):
        report_progress("Comparing", done / len(METHODS))
        own = variables if len(variables) == method.variables and not method.for_endowments else ()
        recipe = Recipe(method, variables=own)
        try:
            if recipe.plan not in tallied:
                tallied[recipe.plan] = book_classes(binding, by, recipe.plan)
            sheet = formula_pocket(tallied[recipe.plan], recipe, file)
            add(method.name, np.array(sheet["weight"]), sheet_book(sheet, [], bases))
        except (DataError, UsageError) as error:
            reason = str(error).splitlines()[0].removeprefix(f"{file}: ").split(". ")[0]
            notes.info(
                f"{method.name} is left out: "
                f"{reason.removeprefix(f'--method {method.name} ').replace('has no', 'no', 1)}."
            )
    rows.sort(
        key=lambda row: (
            np.inf if row["worst_error_pct"] is None else round(row["worst_error_pct"], 9),
            row["points"],
        )
    )
    return sheet_of([{"rank": rank} | row for rank, row in enumerate(rows, 1)])
