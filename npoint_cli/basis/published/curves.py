"""Yield curves from files: maturities down the page or across it, and scenarios."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.basis.interest import CURVE_KINDS, HIGHEST, LOWEST, Interest
from npoint_cli.basis.published.choice import Choice
from npoint_cli.basis.published.curve_layouts import MATURITY_NAMES, Quotes, quotes_in
from npoint_cli.basis.published.labels import bare_name, unit_named
from npoint_cli.errors import DataError, notes
from npoint_cli.files.batch import Kind
from npoint_cli.files.grid import Grid
from npoint_cli.files.options import ReadOptions
from npoint_cli.files.source import Source
from npoint_cli.files.table import Table
from npoint_cli.files.whole import Columns, read_columns

# Bare figures outside this range are likelier to be small percentages than fractions.
_USUAL_RATES = (-0.02, 0.12)
# Longer than any regulator's curve, so the maturities may be months.
_LONGEST_USUAL = 150


def forward_rates(years: Array, rates: Array, kind: str, continuous: bool) -> Array:
    """One-year forward rates, with a constant force of interest across each gap between maturities.

    The logarithm of the accumulation is t·δ(t) for spot rates, and Σ δ × gap for forward rates. It is linear
    across each gap, from time 0 to the first maturity, and on to the end of the last year.
    """
    if not continuous and (not np.ptp(rates) or (kind == "forward" and (np.diff(years, prepend=0) == 1).all())):
        return rates
    force, times = rates if continuous else np.log1p(rates), np.r_[0, years]
    growth = np.r_[0, years * force if kind == "spot" else np.cumsum(force * np.diff(times))]
    last_force = (growth[-1] - growth[-2]) / (times[-1] - times[-2])
    ends = np.arange(np.ceil(years[-1]) + 1)
    return np.expm1(np.diff(np.interp(ends, times, growth) + last_force * np.maximum(ends - years[-1], 0)))


def _curve(rows: Columns, kind: str, per: Array | float, continuous: bool = False) -> Interest:
    """`rows` has `year` and `rate`, as written."""
    rows.values["per"] = np.broadcast_to(per, len(rows.lines))
    odd = (rows["year"] < 0) | (rows["year"] > 1000)
    rows.refuse(odd, "year", "{} is not a maturity from 0 to 1000 years. Number the coming year 1.")
    rows = rows.ordered("year")
    ambiguous = "a bare {} is ambiguous. Write it as {}%, or as a fraction; or state the unit, as `unit: percent`."
    rows.refuse(np.abs(rows["rate"]) >= rows["per"], "rate", ambiguous)
    rows.refuse(
        rows["rate"] < LOWEST * rows["per"], "rate", f"{{}} is below {LOWEST:.0%}. Correct it, or state the unit."
    )
    if rows["year"][0] == 0 and kind == "spot" and len(rows.lines) > 1:
        rows = rows.take(slice(1, None))  # a spot rate for no time discounts nothing
    rows.refuse(rows["year"][:1] == 0, "year", "the curve starts at year {}. Number the coming year 1.")
    forwards = forward_rates(rows["year"], rows["rate"] / rows["per"], kind, continuous)
    in_last_year = forwards.take(np.ceil(rows["year"]).astype(int) - 1, mode="clip")
    wild = (in_last_year < LOWEST) | (in_last_year > HIGHEST)
    rows.refuse(wild, "rate", "{} implies a forward rate outside -50% to 100%. Check it.")
    return Interest(tuple(forwards.tolist()))


@dataclass
class _Unit:
    """What a file says of the unit of its rates."""

    file: str
    heading: str
    # Which rates carry a % sign, and so are fractions once read.
    signed: Array
    of_workbook: bool
    # How the user states it, with {} for the unit.
    remedy: str

    def per(self, rates: Array, stated: str | None, typical: float) -> Array | float:
        headed = unit_named(self.heading)
        if stated or self.signed.all():
            return np.where(self.signed, 1, 100 if stated == "percent" else 1)
        bare = rates[~self.signed]
        settle = f"Add {self.remedy.format('percent')} or {self.remedy.format('fraction')}."
        usual = _USUAL_RATES[0] <= np.quantile(bare, 1 - typical) and np.quantile(bare, typical) <= _USUAL_RATES[1]
        if headed and usual:  # a spreadsheet shows 0.03 as 3%, under just such a heading
            headed = 1 if self.of_workbook else headed
            read = "fractions" if headed == 1 else "it says"
            notes.warning(
                f"{self.file}: the heading gives a unit, but the rates look like fractions. "
                f"They are read as {read}. {settle}"
            )
        elif not (headed or usual) and np.abs(bare).max() < 1:
            low, high = bare.min(), bare.max()
            notes.warning(
                f"{self.file}: rates of {low:.4g} to {high:.4g} are read as {low:.1%} to {high:.1%} a year, "
                f"and may be in percent already. {settle}"
            )
        return np.where(self.signed, 1, headed or 1)


def _warn_of_doubts(quotes: Quotes, kind: str, choice: Choice) -> None:
    file, other = quotes.rows.file, "forward|fwd" if kind == "spot" else "spot|zero"
    if re.search(rf"(?<![a-z])({other}|par|discount)(?![a-z])", quotes.heading.casefold()) and not choice.column:
        raise DataError(f"{file}: {quotes.heading} does not look like {kind} rates. If it is, name it with `column:`.")
    own = "spot|zero" if kind == "spot" else "forward|fwd"
    if (
        re.search(other, quotes.title, re.IGNORECASE)
        and not re.search(own, quotes.title, re.IGNORECASE)
        and not choice.column
    ):
        notes.warning(f"{file} is read as {kind} rates, but its title says otherwise. Correct the key, or the title.")
    if quotes.continuous and choice.compounding is None:
        notes.warning(
            f"{file} looks continuously compounded, as the Bank of England's curves are, and is read as yearly. "
            "Add `compounding: continuous` or `compounding: annual`."
        )
    if quotes.rows["year"].max() > _LONGEST_USUAL and not quotes.states_years:
        notes.warning(f"{file}: maturities run to {quotes.rows['year'].max():g}. Head them `years` or `months`.")


def load_curve(path: Path, kind: str, choice: Choice, options: ReadOptions | None) -> Interest:
    expected = (*MATURITY_NAMES, "rate", kind, *filter(None, [choice.column]))
    grid = Grid.of(Source(path), choice.reading(options), expected)
    quotes = quotes_in(grid, kind, choice)
    _warn_of_doubts(quotes, kind, choice)
    heading = quotes.heading if unit_named(quotes.heading) else quotes.title
    unit = _Unit(grid.name, heading, quotes.signed, grid.file.delimiter is None, "`unit: {}`")
    per = unit.per(quotes.rows["rate"], choice.unit or quotes.unit, typical=1)
    curve = _curve(quotes.rows, kind, per, choice.compounding == "continuous")
    notes.info(
        f"{grid.name} ends at {quotes.rows['year'].max():g} years, "
        f"and its forward rate of {curve.forwards[-1]:.2%} goes on."
    )
    return curve


SCENARIO_NAMES = ("scenario", *MATURITY_NAMES[:3], "rate", *CURVE_KINDS)


def _scenario_kind(table: Table, stated: str | None) -> tuple[int, str]:
    names: Sequence[str] = [name for name in table.header if bare_name(name) in ("rate", *CURVE_KINDS)]
    column = table.one_of(names or ("rate",))
    named = bare_name(table.header[column])
    if named != "rate" and stated and named != stated:
        raise DataError(f"{table.name}: its column is {named}, but --curve says {stated}. Drop one.")
    if named == "rate" and not stated:
        notes.info(f"{table.name}: the rates are read as spot rates. For one-year forward rates, add --curve forward.")
    return column, stated or ("spot" if named == "rate" else named)


def load_scenarios(table: Table, kind: str | None, unit: str | None) -> dict[str, Interest]:
    """A curve for each scenario, from rows of scenario, year and rate."""
    column, kind = _scenario_kind(table, kind)
    wanted = {
        "scenario": (table.column("scenario"), Kind.CODE),
        "year": (table.one_of(MATURITY_NAMES[:3]), Kind.NUMBER),
        "rate": (column, Kind.RATE),
        "written": (column, Kind.CODE),
    }
    rows = read_columns(table, wanted)
    rows.refuse(rows["scenario"] == "", "scenario", "is blank. Name the scenario on every row.")
    signed = np.array([text.endswith("%") for text in rows["written"]])
    said = _Unit(table.name, table.header[column], signed, table.file.delimiter is None, "--curve-unit {}")
    # A few scenarios may well be extreme, so the unit is judged on the middle one.
    rows.values["per"] = np.broadcast_to(said.per(rows["rate"], unit, typical=0.5), len(signed))
    return {name: _curve(held, kind, held["per"]) for (name,), held in rows.split(["scenario"]).items()}
