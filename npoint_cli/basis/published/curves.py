"""Yield curves from files, as one-year forward rates."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from npoint_cli.basis.interest import HIGHEST, LOWEST, Interest
from npoint_cli.basis.published.choice import Choice, names_an_amount, unit_named
from npoint_cli.basis.published.curve_layouts import MATURITY_NAMES, Quotes, quotes_in
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note, refuse
from npoint_cli.files.formats.header import words_of
from npoint_cli.files.selection import ReadOptions
from npoint_cli.files.source import Source
from npoint_cli.files.whole import Columns, Grid


def forward_rates(years: Array, rates: Array, kind: str, continuous: bool) -> Array:
    """One-year forward rates, with a constant force of interest across each gap between maturities.

    The logarithm of the accumulation is t·δ(t) for spot rates, and Σ δ × gap for forward rates. It is linear
    across each gap, from time 0 to the first maturity, and on to the end of the last year.
    """
    if not continuous and (not np.ptp(rates) or (kind == "forward" and (np.diff(years, prepend=0) == 1).all())):
        return rates
    force = rates if continuous else np.log1p(rates)
    times = np.r_[0, years]
    growth = np.r_[0, years * force if kind == "spot" else np.cumsum(force * np.diff(times))]
    last_force = (growth[-1] - growth[-2]) / (times[-1] - times[-2])
    ends = np.arange(np.ceil(years[-1]) + 1)
    return np.expm1(np.diff(np.interp(ends, times, growth) + last_force * np.maximum(ends - years[-1], 0)))


def from_par_yields(years: Array, yields: Array) -> Array:
    """Each bond pays y/2 every half-year and is worth 1, so v(n) = (1 − y/2 × Σ v(k) for k < n) ÷ (1 + y/2).

    Yields are linear between maturities, and level outside them. Hull, Options, Futures, and Other Derivatives,
    chapter 4. The result is NaN where no positive price is possible.
    """
    coupons = np.interp(np.arange(1, 2 * np.ceil(years[-1]) + 1) / 2, years, yields) / 2
    discount = [1.0]
    annuity = 0.0
    for coupon in coupons.tolist():
        price = (1 - coupon * annuity) / (1 + coupon)
        discount.append(price if price > 0 else np.nan)
        annuity += price
    yearly = np.array(discount[::2])
    return yearly[:-1] / yearly[1:] - 1


def spots_of_instantaneous(years: Array, forces: Array) -> Array:
    """δ(t) = ∫ f(s) ds ÷ t, by the trapezium rule. Exact if f is linear between maturities, and back to 0."""
    slope = (forces[1] - forces[0]) / (years[1] - years[0]) if len(years) > 1 else 0
    heights = np.r_[forces[0] - slope * years[0], forces]
    return np.cumsum((heights[1:] + heights[:-1]) / 2 * np.diff(years, prepend=0)) / years


# ---- Yield curves from files: maturities down the page or across it, and scenarios


# Bare figures outside this range are likelier to be small percentages than fractions.
_USUAL_RATES = (-0.02, 0.12)
# Longer than any regulator's curve, so the maturities may be months.
LONGEST_USUAL = 150
# A month's interest is under this, and a whole curve of yearly rates seldom is.
LARGEST_MONTHLY = 0.0125
KIND_WORDS = {"spot": "spot|zero", "forward": "forward|fwd", "par": r"\bpar\b"}


def says_continuous(text: str) -> bool:
    """Whether a heading or title says that its rates are continuously compounded, and speaks of no other way."""
    words = " ".join(words_of(text))
    says_so = re.search(
        r"\bcont(inuous(ly)?)? (comp|zero|spot|forward|rate)|compound\w* continuous|force of interest", words
    )
    return bool(says_so) and not re.search(r"\b(not|non|effective)\b|annual\w* comp|compound\w* (semi )?annual", words)


def _forwards(years: Array, rates: Array, kind: str, choice: Choice) -> Array:
    continuous = choice.compounding == "continuous"
    if choice.rates_per == "month":
        rates = 12 * rates if continuous else (1 + rates) ** 12 - 1
    if kind == "par":
        return from_par_yields(years, rates)
    if kind == "forward" and choice.forwards == "instantaneous":
        return forward_rates(
            years, spots_of_instantaneous(years, rates if continuous else np.log1p(rates)), "spot", True
        )
    return forward_rates(years, rates, kind, continuous)


def _from_time_nil(rows: Columns, kind: str, choice: Choice, remedy: str) -> Columns:
    """For a curve that has a row 0. A spot rate for no time discounts nothing, but the row may be the first year's."""
    if choice.row_0 == "one_year":
        rows.values["year"] = rows["year"] + (rows["year"][1] if len(rows.lines) > 1 else 1)
        return rows
    if len(rows.lines) == 1 or not (kind != "forward" or choice.row_0 or choice.forwards == "instantaneous"):
        rows.refuse(rows["year"] == 0, "year", f"the curve starts at year {{}}. {remedy}")
    if not choice.row_0 and kind != "forward" and rows["rate"][0] and np.ptp(rows["rate"]) and rows["year"][1] == 1:
        refuse(f"row 0 would be taken to be for no time at all, and is left out. {remedy}", Location(rows.file))
    return rows.take(slice(1, None))


def curve_of(rows: Columns, kind: str, per: Array | float, choice: Choice, of_row_0: str) -> Interest:
    """`rows` has `year` and `rate`, as written. `of_row_0` is how the user says what such a row is."""
    rows.values["per"] = np.broadcast_to(per, len(rows.lines))
    odd = (rows["year"] < 0) | (rows["year"] > 1000)
    rows.refuse(odd, "year", "{} is not a maturity from 0 to 1000 years. Number the coming year 1.")
    rows = rows.ordered("year")
    ambiguous = "a bare {} is ambiguous. Write it as {}%, or as a fraction; or state the unit, as `unit: percent`."
    rows.refuse(np.abs(rows["rate"]) >= rows["per"], "rate", ambiguous)
    rows.refuse(
        rows["rate"] < LOWEST * rows["per"], "rate", f"{{}} is below {LOWEST:.0%}. Correct it, or state the unit."
    )
    if rows["year"][0] == 0:
        rows = _from_time_nil(rows, kind, choice, of_row_0)
    forwards = _forwards(rows["year"], rows["rate"] / rows["per"], kind, choice)
    in_last_year = forwards.take(np.ceil(rows["year"]).astype(int) - 1, mode="clip")
    wild = ~((in_last_year >= LOWEST) & (in_last_year <= HIGHEST))
    rows.refuse(wild, "rate", "{} implies a forward rate outside -50% to 100%. Check it.")
    return Interest(tuple(forwards.tolist()))


@dataclass
class RateUnit:
    """What a file says of the unit of its rates."""

    file: str
    heading: str
    # Which rates carry a % sign, and so are fractions once read.
    signed: Array
    of_workbook: bool
    # How the user states it, given the unit.
    remedy: Callable[[str], object]

    def per(self, rates: Array, stated: str | None, typical: float) -> Array | float:
        headed = unit_named(self.heading)
        if stated or self.signed.all():
            return np.where(self.signed, 1, 100 if stated == "percent" else 1)
        bare = rates[~self.signed]
        settle = f"Add {self.remedy('percent')} or {self.remedy('fraction')}."
        usual = _USUAL_RATES[0] <= np.quantile(bare, 1 - typical) and np.quantile(bare, typical) <= _USUAL_RATES[1]
        if not headed and names_an_amount(self.heading) and np.abs(bare).max() >= 1:
            note(f"{self.file}: the rates are read as per cent.")
            headed = 100
        elif headed and usual:  # a spreadsheet shows 0.03 as 3%, under just such a heading
            headed = 1 if self.of_workbook else headed

            refuse(
                f"the heading gives a unit, but the rates look like fractions. {settle}",
                Location(self.file),
            )
        elif not (headed or usual) and np.abs(bare).max() < 1:
            low = bare.min()
            high = bare.max()
            refuse(
                f"rates of {low:.4g} to {high:.4g} would be read as {low:.1%} to {high:.1%} a year, and may be in "
                f"percent already. {settle}",
                Location(self.file),
            )
        return np.where(self.signed, 1, headed or 1)


def _require_no_doubts(quotes: Quotes, kind: str, choice: Choice) -> None:
    file = quotes.rows.file
    kind_words = KIND_WORDS[kind]
    other = "|".join(words for name, words in KIND_WORDS.items() if name not in (kind, "par"))
    if (
        re.search(
            rf"(?<![a-z])({other}|{'discount' if kind == 'par' else 'par|discount'})(?![a-z])",
            quotes.heading.casefold(),
        )
        and not choice.column
    ):
        raise DataError(
            f"{quotes.heading} does not look like {kind} rates. If it is, name it with `column:`.",
            Location(file, column=quotes.heading),
        )
    if (
        re.search(other, quotes.title, re.IGNORECASE)
        and not re.search(kind_words, quotes.title, re.IGNORECASE)
        and not choice.column
    ):
        refuse(
            f"{file} would be read as {kind} rates, but its title says otherwise. Correct the key, or the title.",
            Location(file),
        )
    titled_par = re.search(KIND_WORDS["par"], quotes.title, re.IGNORECASE) or quotes.of_treasury
    if kind != "par" and titled_par and not (choice.compounding or re.search(kind_words, quotes.title, re.IGNORECASE)):
        refuse(
            f"{file} looks like par yields, and would be read as {kind} rates. "
            f"If they are par yields, write `par:` for `{kind}:`. If not, add `compounding: annual`.",
            Location(file),
        )
    if kind == "par" and choice.compounding:
        raise DataError("par yields are for half-yearly coupons. Remove `compounding`.", Location(file))
    if quotes.continuous and choice.compounding is None:
        refuse(
            f"{file} may be continuously compounded, as the Bank of England's curves are. "
            "Add `compounding: continuous` or `compounding: annual`.",
            Location(file),
        )
    if quotes.rows["year"].max() > LONGEST_USUAL and not quotes.states_years:
        refuse(f"maturities run to {quotes.rows['year'].max():g}. Head them `years` or `months`.", Location(file))


def _require_yearly_rates(quotes: Quotes, rates: Array, choice: Choice) -> None:
    steps = np.diff(np.sort(quotes.rows["year"]))
    by_month = len(steps) and np.allclose(steps, 1 / 12, atol=0.01)
    said = re.search(r"(per|a) month|monthly (rate|return)", f"{quotes.title} {quotes.heading}".casefold())
    if not choice.rates_per and (said or (by_month and 0 < np.abs(rates).max() < LARGEST_MONTHLY)):
        refuse(
            f"rates of up to {rates.max():.2%} would be read as yearly, but may each be for one month. Add `rates_per: "
            "month` or `rates_per: year`.",
            Location(quotes.rows.file),
        )


def load_curve(path: Path, kind: str, choice: Choice, options: ReadOptions | None, day: int | None = None) -> Interest:
    """A file of spot, forward or par rates, as one-year forward rates. `day` chooses among dated curves."""
    expected = (*MATURITY_NAMES, "rate", kind, *filter(None, [choice.column]))
    grid = Grid.of(Source(path), choice.reading(options), expected)
    quotes = quotes_in(grid, kind, choice, day)
    if not choice.compounding and kind != "par" and says_continuous(f"{quotes.title} {quotes.heading}"):
        note(f"{grid.name}: its rates are read as continuously compounded, as it says.")
        choice = replace(choice, compounding="continuous")
    _require_no_doubts(quotes, kind, choice)
    heading = quotes.heading if unit_named(quotes.heading) else f"{quotes.title} {quotes.heading}"
    unit = RateUnit(grid.name, heading, quotes.signed, grid.file.delimiter is None, "`unit: {}`".format)
    per = unit.per(quotes.rows["rate"], choice.unit or quotes.unit, typical=1)
    if kind == "forward" and not choice.forwards and "instantaneous" in f"{quotes.title} {quotes.heading}".casefold():
        note(f"{grid.name}: its forward rates are read as instantaneous. `forwards: period` changes that.")
        choice = replace(choice, forwards="instantaneous")
    _require_yearly_rates(quotes, quotes.rows["rate"] / per, choice)
    remedy = "If it is the coming year's rate, add `row_0: one_year`. If not, add `row_0: ignored`."
    curve = curve_of(quotes.rows, kind, per, choice, remedy)
    note(
        f"{grid.name} ends at {quotes.rows['year'].max():g} years, "
        f"and its forward rate of {curve.forwards[-1]:.2%} is used for all later years."
    )
    return curve
