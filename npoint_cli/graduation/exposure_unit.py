"""What a study's column of exposure measures, and so how a yearly rate applies to it."""

import re
from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import Location, note, refuse
from npoint_cli.common.options import Option
from npoint_cli.files.formats.header import words_of
from npoint_cli.inforce.reading.plan import ReadingPlan

# The words for a unit of time, and how many of it make a year.
_UNITS = {r"\b(years?|yrs?)\b": 1, r"month|\b(mths?|mos?)\b": 12, r"quarter|\bqtrs?\b": 4, r"\bdays?\b": 365.25}
_CENTRAL = re.compile(r"central|population|mid[\W_]?year", re.IGNORECASE)
# The force of a rate of 1 is infinite, so a table's closing rate is taken as this.
_HIGHEST_RATE = 0.999


class ExposureUnit(NamedTuple):
    per_year: float = 1
    # Whether it stops at a claim. An initial exposure goes on to the end of the period.
    is_central: bool = False

    def expected(self, years: Array, rates: Array) -> Array:
        """The claims that yearly rates q give on these years of exposure.

        They are E × q on an initial exposure, and E × −ln(1 − q) on a central one. With m periods in a year, each
        has the rate 1 − (1 − q)^(1/m). The last two are exact at a constant force.
        """
        if self.is_central:
            return -years * np.log1p(-np.minimum(rates, _HIGHEST_RATE))
        return years * (rates if self.per_year == 1 else self.per_year * (1 - (1 - rates) ** (1 / self.per_year)))


def _per_year(heading: str) -> float | None:
    words = " ".join(words_of(heading))
    return next((count for pattern, count in _UNITS.items() if re.search(pattern, words)), None)


def exposure_unit(plan: ReadingPlan, index: int, has_basis: bool, has_own_rates: bool) -> ExposureUnit:
    """As the heading says. It is refused where the rows or the file's own rates may be for shorter periods."""
    table = plan.table
    heading = table.header[index]
    where = Location(table.name, column=heading)
    is_central = bool(_CENTRAL.search(heading))
    per_year = 1 if index in plan.multipliers else _per_year(heading)
    in_years = Option("multiply", 1, key=heading)
    if per_year is None and has_basis:
        steps = [name for name in table.header if _per_year(name) in (4, 12)]
        steps += [plan.header("duration")] * plan.in_months("duration")
        for name in steps[:1]:
            periods = int(_per_year(name) or 12)
            refuse(
                f"{name} gives each row a {'month' if periods == 12 else 'quarter'}, so {heading} may be the number at "
                f"risk in it. If so, add {Option('multiply', f'1/{periods}', key=heading)}. If it is in years, add "
                f"{in_years}.",
                where,
            )
    if per_year and per_year > 1:
        if has_own_rates:
            refuse(
                f"{heading} is not in years, and the expected rates may be yearly or for each of its periods. If they "
                f"are yearly, add {Option('multiply', f'1/{per_year:g}', key=heading)}. If not, add {in_years}.",
                where,
            )
        note(f"{heading} is divided by {per_year:g}, to give years.", where)
    return ExposureUnit(per_year or 1, is_central)
