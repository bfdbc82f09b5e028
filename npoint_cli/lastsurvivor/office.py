"""A book of annuities, valued by any of the methods."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.common.arrays import Array, Sheet, sheet_of
from npoint_cli.common.errors import DataError, Location, UsageError, note
from npoint_cli.common.options import Command, Option
from npoint_cli.files.batch import locate
from npoint_cli.inforce.rows import Rows
from npoint_cli.lastsurvivor.methods import (
    GROUPED,
    WHOLE_BOOK,
    Couples,
    at_means,
    candidates,
    couples_of,
    curvature,
    rounded,
)
from npoint_cli.lastsurvivor.surface import DIRECTIONS, Surface
from npoint_cli.pocket.calibrated.calibration import Calibration
from npoint_cli.pocket.features.bases import bases_source
from npoint_cli.pocket.survey import Survey
from npoint_cli.products import ANNUITY, FEMALE, MALE, PRODUCTS
from npoint_cli.valuation.results import ValuationResults
from npoint_cli.valuation.valuer import Valuer


class CoupleReducer:
    """The couples of a book, which may hold only annuities. `column` is the product's name in `file`."""

    def __init__(self, file: str, column: str) -> None:
        self._file = file
        self._column = column
        self._parts: list[dict[str, Array]] = []

    def part(self, rows: Rows) -> dict[str, Array]:
        product = rows.policies["product"]
        lines = rows.policies["line"]
        if (assured := product < ANNUITY).any():
            raise DataError(
                f"{PRODUCTS[product[assured][0]]} is not an annuity. Take out the assurances, or use "
                f"{Command('value')}.",
                locate(self._file, lines[assured][0], self._column),
            )
        return candidates(rows.policies)

    def add(self, part: dict[str, Array]) -> None:
        self._parts.append(part)

    def couples(self) -> Couples:
        return couples_of(self._parts)


class Office:
    """`points` is the size of the calibrated pocket."""

    def __init__(
        self, file: str, rows: int, survey: Survey, couples: Couples, bases: Sequence[Basis], points: int
    ) -> None:
        self.file = file
        self.rows = rows
        self.survey = survey
        self.couples = couples
        self.bases = bases
        self.points = points
        if others := self.rows - len(self.couples):
            note(
                f"{others:,} of {self.rows:,} contracts cannot be grouped, so they are valued exactly and added in. "
                "They have one life, three lives or one sex; or a rule, or a term of their own such as a reversion, "
                "guarantee, escalation or frequency."
            )

    def _surface(self, basis: Basis) -> Surface:
        return Surface(basis, self.couples.frequency, self.couples.escalation)

    @cached_property
    def _pocket(self) -> tuple[int, ValuationResults]:
        pocket = Calibration(bases_source(self.file, self.survey)).choose(self.points)
        return len(pocket), self.survey.value_pocket(pocket, [()], Valuer(self.bases))

    def _error(self, method: str, f: Surface, grouped_exactly: float) -> tuple[int, float, float | None]:
        """The groups, the error, and the error that the groups' own m₂ and m₃ predict."""
        if not len(self.couples):
            return 0, 0.0, None
        if method in WHOLE_BOOK:
            count, liability = WHOLE_BOOK[method](self.couples, f)
            return count, liability - grouped_exactly, None
        rule = GROUPED[method]
        groups = self.couples.groups(rule.kind)
        factors = rule.factors(groups, f)
        predicted = None
        if rule.factors in (at_means, rounded):
            predicted = float(groups.amount @ (factors - at_means(groups, f) - curvature(groups, f)))
        return len(groups.names), float(groups.amount @ factors) - grouped_exactly, predicted

    def summary(self, methods: Sequence[str]) -> Sheet:
        """A row for each basis and method, with its liability and error."""
        couples = self.couples
        rows = []
        for basis, items in self.survey.results.items.items():
            exact = float(items["reserve"].sum())
            f = self._surface(basis)
            grouped_exactly = float(couples.amount @ f(couples.male_age, couples.female_age))
            for method in methods:
                f.extended = False
                predicted = None
                if method == "exact":
                    count = self.rows
                    error = 0.0
                elif method == "calibrated":
                    count = self._pocket[0]
                    error = float(self._pocket[1].items[basis]["reserve"].sum()) - exact
                else:
                    count, error, predicted = self._error(method, f, grouped_exactly)
                _note_extension(f, method)
                share = 100 / exact if exact else 0.0
                rows.append(
                    {
                        "basis": basis.name,
                        "method": method,
                        "groups": count,
                        "liability": exact + error,
                        "error": error,
                    }
                    | {
                        "error_pct": error * share,
                        "predicted_error": predicted,
                        "predicted_error_pct": predicted and predicted * share,
                    }
                )
        return sheet_of(rows)

    def detail(self, methods: Sequence[str]) -> Sheet:
        """A row for each basis, method and group."""
        couples = self.couples
        chosen = [method for method in methods if method in GROUPED]
        parts = []
        if not chosen:
            raise UsageError(f"{Option('detail', True)} is for the methods that form groups: {', '.join(GROUPED)}.")
        if not len(couples):
            raise DataError(
                f"no contract can be grouped, so there is no detail. Drop {Option('detail', True)}.",
                Location(self.file),
            )
        for basis in self.bases:
            f = self._surface(basis)
            liabilities = couples.amount * f(couples.male_age, couples.female_age)
            for method in chosen:
                groups = couples.groups(GROUPED[method].kind)
                f.extended = False
                factor = GROUPED[method].factors(groups, f)
                size = len(groups.names)
                _note_extension(f, method)
                parts.append(
                    {
                        "basis": [basis.name] * size,
                        "method": [method] * size,
                        "group": groups.names,
                        "count": groups.count,
                    }
                    | {
                        "amount": groups.amount,
                        "mean_male_age": groups.male_age,
                        "mean_disparity": groups.disparity,
                    }
                    | dict(zip(("m2", "m3", "m4"), groups.central, strict=True))
                    | {"factor": factor, "liability": groups.amount * factor}
                    | {"error": groups.amount * factor - np.bincount(groups.member, liabilities)}
                )
        return _stacked(parts)


def _note_extension(f: Surface, method: str) -> None:
    if f.extended:
        note(
            f"{method} on {f.basis.name}: a point falls below the table's first age, "
            "so the factor is extended there in a straight line."
        )


def _stacked(parts: list[dict[str, Any]]) -> Sheet:
    return {name: [value for part in parts for value in part[name]] for name in parts[0]}


def coefficients(bases: Sequence[Basis], ages: Sequence[float], disparities: Sequence[float]) -> Sheet:
    """f, f″/2! and f‴/3! with each classification's age held fixed, and α, wherever the tables cover the couple."""
    ages = ages or range(50, 91)
    disparities = disparities or (-30, -20, -10, -3, 0, 10, 20, 30)
    parts = []
    for basis in bases:
        f = Surface(basis)
        t, x = (
            axis.ravel() for axis in np.meshgrid(np.array(disparities, float), np.array(ages, float), indexing="ij")
        )
        inside = np.all(
            [(age >= f.ages[sex][0]) & (age < f.ages[sex][-1]) for sex, age in ((MALE, x), (FEMALE, x + t))],
            axis=0,
        )
        if not inside.any():
            raise DataError(
                f"{basis.name}: its tables cover none of those couples. Change {Option('age')} or "
                f"{Option('disparity')}."
            )
        t = t[inside]
        x = x[inside]
        part: dict[str, Array | list[str]] = {
            "basis": [basis.name] * len(x),
            "male_age": x,
            "disparity": t,
            "f": f(x, x + t),
        }
        derivatives = {name: f.derivatives(x, x + t, direction) for name, direction in DIRECTIONS.items()}
        part |= {f"f{order}_{name}_fixed": pair[order - 2] for order in (2, 3) for name, pair in derivatives.items()}
        parts.append(part | {"alpha": f.alpha(t)})
    return _stacked(parts)
