"""Exposure, claims and expected claims, totalled by group from a file."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.basis.mortality import kind_of_life
from npoint_cli.common import limits
from npoint_cli.common.arrays import Array, sum_by
from npoint_cli.common.errors import DataError, Location, UsageError, note, quoted, refuse, some
from npoint_cli.common.options import Option
from npoint_cli.experience.expected import (
    DEATH,
    LAPSE,
    ExposureUnit,
    StudiedLives,
    expected_deaths,
    expected_lapses,
    exposure_unit,
)
from npoint_cli.files.batch import Batch, ColumnRequest, Kind
from npoint_cli.files.formats.header import quote, words_of
from npoint_cli.files.table import Table
from npoint_cli.inforce.policies import Policies, classes_of
from npoint_cli.inforce.reading.currencies import Currencies
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.rules import RuleMatcher
from npoint_cli.inforce.reading.units import ages_show_years_completed, check_duration
from npoint_cli.inforce.reading.unused import scan_watching
from npoint_cli.inforce.rows import GroupNumbers, Label
from npoint_cli.products import FEMALE, MALE

# ---- Rows of a study that only add up other rows


_TOTAL = re.compile(
    r"\W*(all|both|(sub|grand)?[ -]?totals?|gesamt|insgesamt|alle|tous|ensemble|todos|totaal|totale)\W*"
)
# A column with more labels than this in a block is no classification.
_MOST_LABELS = 500
# Each row's exposure may have been rounded.
_ROUNDING = 1e-3

# By column and label: the exposure, and the claims.
Totals = dict[int, tuple[Counter[str], Counter[str]]]


class Subtotals:
    def __init__(self, table: Table, figures: Collection[int | None]) -> None:
        """`figures` are the columns that are known to hold no labels."""
        self.table = table
        self._totals = Totals()
        self._columns = [
            index
            for index in range(len(table.header))
            if index not in figures and not any(re.search(r"\d[.,]\d", text) for text in table.sample_of(index))
        ]

    @property
    def requests(self) -> list[ColumnRequest]:
        return [(index, Kind.CODE) for index in self._columns]

    def part(self, batch: Batch, exposure: Array, claims: Array) -> Totals:
        totals = Totals()
        for index in self._columns:
            codes, labels = batch.values[index, Kind.CODE]
            if len(labels) <= _MOST_LABELS:
                totals[index] = (Counter(), Counter())
                for counter, values in zip(totals[index], (exposure, claims), strict=True):
                    for label, total in zip(labels, np.bincount(codes, values * ~batch.bad, len(labels)), strict=True):
                        counter[label] += total
        return totals

    def add(self, part: Totals) -> None:
        self._columns = [index for index in self._columns if index in part]
        for index in self._columns:
            for counter, more in zip(self._totals.setdefault(index, (Counter(), Counter())), part[index], strict=True):
                counter.update(more)

    def finish(self) -> None:
        """A subtotal is known by its word, or by being as large as the other labels together."""
        for index in self._columns:
            exposure, claims = self._totals[index]
            heading = self.table.header[index]
            held = [label for label in exposure if exposure[label]]
            for label in held if len(held) > 1 else ():
                halves = all(
                    abs(2 * figures[label] - figures.total()) <= _ROUNDING * figures[label]
                    for figures in (exposure, claims)
                )
                if _TOTAL.fullmatch(label.casefold()) or (
                    halves and len(held) > 2 and claims[label] and not label.isdigit()
                ):
                    refuse(
                        f"the rows with {quoted(label)} look like subtotals, so their lives would count twice. Leave "
                        f"them out with {Option('where', quote(label), key=heading, negated=True)}. If they are not, "
                        f"add {Option('ignore', heading)}.",
                        Location(self.table.name, column=heading),
                    )


# ---- Exposure, claims and expected claims, totalled by group from a file


NAMES = ("exposure", "claims", "deaths", "actual", "expected_rate", "expected")
MULTIPLE = "mortality_multiple"
_LAPSE_NAMES = ("claims", "lapses", "actual")


_LAPSE_WORDS = ("lapse", "surrender", "withdraw")
# A count with this mean is nil about once in 10¹³ rows.
_NEVER_NIL = 30
_LARGEST_POPULATION = 2e9
_LARGE_CLAIM = 1000


def claim_size(at_risk: Array, at_risk_squared: Array) -> Array:
    """c = Σ q·a² ÷ Σ q·a. Claims by amount, ÷ c, have a variance equal to their mean, as a Poisson count has.

    This is the scaled Poisson approximation to a compound Poisson sum. It is exact if the amounts are equal.
    """
    return np.divide(at_risk_squared, at_risk, out=np.ones(len(at_risk)), where=at_risk > 0)


@dataclass
class Experience:
    file: str
    by: Sequence[str]
    labels: list[Label]
    exposure: Array
    actual: Array
    # None where the file has no expected rates and there is no basis.
    expected: Array | None
    # Σ expected claims × amount, and × amount². With no amounts, each is 1.
    at_risk: Array
    at_risk_squared: Array
    decrement: str = DEATH
    # Whether each year of exposure is one trial with a chance that may be high, as that of a lapse is.
    is_binomial: bool = False
    # From an extract: the expected deaths split by the sexes of the lives, of shape (5 terms, groups).
    expected_by_sex: Array | None = None

    @property
    def claim_size(self) -> Array:
        return claim_size(self.at_risk, self.at_risk_squared)

    def in_claims(self) -> "Experience":
        """As the numbers of equal claims that would be as reliable."""
        size = self.claim_size
        expected = None if self.expected is None else self.expected / size
        return replace(self, exposure=self.exposure / size, actual=self.actual / size, expected=expected)


def _basis_rates(plan: ReadingPlan, batch: Batch, basis: Basis, matcher: RuleMatcher, decrement: str) -> Array:
    """The rate at the whole age and duration, on the rules that fit each row."""
    size = len(batch)
    names = _life_columns(basis, decrement)
    columns = {name: np.floor(plan.number(batch, name)) for name in names if name != "sex"}
    for name, values in columns.items():
        batch.reject(~(values >= 0), plan.header(name), "is blank or negative. Correct it.")
    everyone = np.ones(size, bool)
    sex = checked_sex(plan, batch, "sex", everyone) if "sex" in names else np.zeros(size, np.int8)
    multiple = checked_multiple(plan, batch)
    product = plan.code(batch, "product") if decrement == LAPSE else np.full(size, -1)
    classes, member = classes_of(Policies({"product": product} | matcher.marks(batch)), basis.marks)
    duration = columns.get("duration", np.full(size, limits.AGE))
    rates = np.zeros(size)
    for number, marks_class in enumerate(classes):
        assumptions = basis.of(*marks_class)
        rows = (member == number) & ~batch.bad
        if decrement == LAPSE:
            rates += expected_lapses(assumptions, duration, rows)
        else:
            lives = StudiedLives(plan.header("age"), kind_of_life(0, sex), columns["age"], duration, multiple)
            rates += expected_deaths(batch, assumptions, lives, rows)
    return rates


def checked_sex(plan: ReadingPlan, batch: Batch, name: str, rows: Array) -> Array:
    """A column of sexes, which must be stated in the `rows`."""
    sex = plan.code(batch, name, rows)
    message = "is not stated, and the basis differs by sex. Give M or F."
    batch.reject(rows & (sex != MALE) & (sex != FEMALE), plan.header(name), message)
    return sex


def checked_multiple(plan: ReadingPlan, batch: Batch) -> Array:
    """Each row's multiple of standard mortality, which is 1 where it is blank."""
    multiple = np.nan_to_num(plan.number(batch, MULTIPLE), nan=1)
    batch.reject(multiple < 0, plan.header(MULTIPLE), "is negative. Correct it.")
    return multiple


def _life_columns(basis: Basis, decrement: str) -> list[str]:
    every = [basis.usual, *basis.samples]
    if decrement == LAPSE:
        return ["duration"] * any(assumptions.lapse[1:] for assumptions in basis.every)
    select = any(mortality.select for assumptions in every for mortality in assumptions.mortality)
    return ["age", *(["sex"] if any(assumptions.by_sex for assumptions in every) else []), *["duration"] * select]


@dataclass(frozen=True)
class StudyColumns:
    exposure: str = "exposure"
    # Each column of claims, with its weight.
    claims: Mapping[str, float] = field(default_factory=dict)
    expected_rate: str | None = None
    amount: str | None = None
    # The user's word that the claims are counts, however large.
    counts: bool = False
    expected: str | None = None
    # None leaves it to the heading of the claims.
    decrement: str | None = None


def _decrement_named(table: Table, columns: StudyColumns, has_basis: bool) -> str:
    """As the user says, or else as the heading of the claims does."""
    if columns.decrement:
        return columns.decrement
    headings = (
        list(columns.claims) or list(filter(table.matches, NAMES[1:4])) or list(filter(table.matches, ["lapses"]))
    )
    are_lapses = {any(word.startswith(_LAPSE_WORDS) for word in words_of(heading)) for heading in headings}
    if len(are_lapses) > 1 and has_basis:
        refuse(
            f"{some(headings)} are not all lapses, nor all deaths. Say which of the basis's rates they are compared "
            f"with, by {Option('decrement', LAPSE)} or {Option('decrement', DEATH)}.",
            Location(table.name),
        )
    return LAPSE if are_lapses == {True} else DEATH


def _looks_like_money(exposure: Array, claims: Array, expected: Array) -> bool:
    """No count is nil where many are expected, or is always in the thousands and round, or exceeds a population."""
    paid = claims[claims > 0]
    if ((claims == 0) & (expected > _NEVER_NIL)).any() or exposure.max(initial=0) > _LARGEST_POPULATION:
        return True
    large = len(paid) > 0 and np.median(paid) >= _LARGE_CLAIM
    whole_row = np.isin(paid, exposure).all() or (len(paid) > 2 and not (paid % 100).any())
    return bool(large and (whole_row or (paid % 1).any()))


def _are_claims(actual: float, as_rates: float, as_claims: float) -> bool:
    """Whether the actual claims are within a factor of 2 of the one, and not within 3 of the other."""
    return actual > 0 and actual / 2 < as_claims < 2 * actual and not actual / 3 < as_rates < 3 * actual


class _BatchTotals(NamedTuple):
    labels: list[Label]
    # Exposure, actual, expected, and the sums for the typical amount; by group.
    totals: Array
    money: bool
    least_duration: float
    # The total of the column of expected rates or claims, as it stands.
    stated: float
    by_label: Totals


class _Study:
    def __init__(self, plan: ReadingPlan, by: Sequence[str], basis: Basis | None, columns: StudyColumns) -> None:
        table = plan.table
        rate = columns.expected_rate
        self.plan = plan
        self.basis = basis
        self.decrement = _decrement_named(table, columns, basis is not None)
        self.grouping = Grouping(plan, by)
        self.matcher = RuleMatcher(plan, basis.rules if basis else ())
        self.claims = {table.column(name): weight for name, weight in columns.claims.items()}
        self.claims = self.claims or {table.one_of(_LAPSE_NAMES if self.decrement == LAPSE else NAMES[1:4]): 1.0}
        self.exposure = table.column(columns.exposure)
        self.lives = _life_columns(basis, self.decrement) if basis else []
        self.amount = None if columns.amount is None else plan.column(columns.amount)
        self.currencies = Currencies(
            plan, basis.exchange_rates if basis else {}, by if columns.amount else None, has_total=True
        )
        if self.amount in (self.exposure, *self.claims):
            raise UsageError(
                f"{Option('amount')} names the size of each life's cover, and not the exposure or the claims."
            )
        names = [*filter(None, (rate, columns.expected)), *filter(table.matches, NAMES[4:])]
        self.stated = next(map(table.column, names), None)
        self.per_exposure = bool(rate or (table.matches("expected_rate") and not columns.expected))
        for name in self.lives:
            if not plan.has(name):
                raise plan.missing(name, "which the basis needs")
        if basis and self.stated is not None:
            if rate or columns.expected:
                raise DataError(
                    f"Give what is expected by {Option('expected_rate' if rate else 'expected')} or by "
                    f"{Option('basis')}, but not both."
                )
            note(f"{table.name}: {table.header[self.stated]} is not used, since a basis is given.")
            self.stated = None
        self.unit = exposure_unit(plan, self.exposure, basis is not None, self.stated is not None and self.per_exposure)
        self.numeric = [(i, Kind.NUMBER) for i in (self.exposure, *self.claims, self.amount) if i is not None]
        self.numeric += [] if self.stated is None else [(self.stated, Kind.RATE)]
        unlabelled = [index for index, _ in (*self.numeric, *plan.requests(["policy_id"]))]
        self.subtotals = Subtotals(table, {*unlabelled, *plan.ignored})

    @property
    def requests(self) -> list[ColumnRequest]:
        lives = self.plan.requests(
            [*self.lives, MULTIPLE, *["product"] * (self.decrement == LAPSE)] if self.basis else []
        )
        currencies = [] if self.amount is None else self.currencies.requests
        return list(
            dict.fromkeys([*self.numeric, *lives, *currencies, *self.matcher.requests, *self.grouping.requests])
        )

    def _figures(self, batch: Batch, index: int, kind: Kind = Kind.NUMBER) -> Array:
        return batch.values[index, kind] * self.plan.multipliers.get(index, 1)

    @property
    def has_expected(self) -> bool:
        return self.basis is not None or self.stated is not None

    def _expected(self, batch: Batch, exposure: Array) -> Array:
        if self.basis:
            rates = _basis_rates(self.plan, batch, self.basis, self.matcher, self.decrement)
            return self.unit.expected(exposure, rates)
        if self.stated is None:
            return np.zeros(len(batch))
        values = self._figures(batch, self.stated, Kind.RATE)
        batch.reject(
            (values > 1) & self.per_exposure,
            self.plan.table.header[self.stated],
            lambda row: (
                f"{values[row]:g} is over 1. Write a rate as {values[row]:g}% or as a fraction. If these are expected "
                f"claims, name the column with {Option('expected')}."
            ),
        )
        return values * exposure if self.per_exposure else values

    def part(self, batch: Batch) -> _BatchTotals:
        header = self.plan.table.header
        for index, kind in self.numeric:
            batch.reject(~(batch.values[index, kind] >= 0), header[index], "is blank or negative. Write 0 for none.")
        exposure = self._figures(batch, self.exposure) / self.unit.per_year
        actual = np.sum([self._figures(batch, index) * weight for index, weight in self.claims.items()], axis=0)
        unexposed = (exposure == 0) & (actual > 0)
        batch.reject(unexposed, header[self.exposure], "is 0, but the row has claims. Correct one or the other.")
        expected = self._expected(batch, exposure)
        amount = 1.0 if self.amount is None else self.currencies.converted(batch, self._figures(batch, self.amount))
        at_risk = (expected if self.has_expected else exposure) * amount
        columns = (exposure * amount, actual * amount, expected * amount, at_risk, at_risk * amount)
        good, group, labels = self.grouping.good_rows(batch, lambda bad: exposure[bad])
        duration = self.plan.number(batch, "duration")[good] if "duration" in self.lives else np.zeros(1)
        return _BatchTotals(
            labels,
            np.array([sum_by(group, column[good], len(labels)) for column in columns]),
            any(_looks_like_money(exposure[good], self._figures(batch, i)[good], expected[good]) for i in self.claims),
            duration.min(initial=np.inf),
            0.0 if self.stated is None else float(self._figures(batch, self.stated, Kind.RATE)[good].sum()),
            self.subtotals.part(batch, np.nan_to_num(exposure), np.nan_to_num(actual)),
        )

    def refuse_doubts(self, parts: Sequence[_BatchTotals], counts: bool) -> None:
        """Refuses a study whose totals show that a column may not be what it is read as."""
        self.currencies.finish()
        table = self.plan.table
        headed = any(
            {"amount", "amounts", "amt"} & set(words_of(table.header[i])) for i in (self.exposure, *self.claims)
        )
        self.subtotals.finish()
        actual, expected = np.hstack([part.totals for part in parts])[1:3].sum(axis=1)
        stated = sum(part.stated for part in parts)
        if (
            self.stated is not None
            and self.per_exposure
            and self.amount is None
            and _are_claims(actual, expected, stated)
        ):
            heading = table.header[self.stated]
            refuse(
                f"{heading} would be read as a rate, and gives {expected:,.0f} expected claims against {actual:,.0f}. "
                f"It adds up to {stated:,.0f}. If it is the expected claims, use {Option('expected', heading)}.",
                Location(table.name, column=heading),
            )
        elif not counts and (headed or any(part.money for part in parts)):
            refuse(
                "the exposure and claims look like money, so the intervals may be far too narrow. Give them in years "
                f"and numbers, with each life's size in {Option('amount', 'COLUMN')}. If they are numbers already, "
                f"add {Option('counts', True)}.",
                Location(table.name),
            )

        is_settled = self.plan.layout.duration_from is not None or ages_show_years_completed(self.plan)
        if not is_settled and min(part.least_duration for part in parts) == 1:
            refuse(
                f"{self.plan.header('duration')} starts at 1, which would be read as the second policy year. If it "
                f"is the first, add {Option('duration_from', 1)}. If not, add {Option('duration_from', 0)}.",
                Location(table.name, column=self.plan.header("duration")),
            )


def read_experience(plan: ReadingPlan, by: Sequence[str], basis: Basis | None, columns: StudyColumns) -> Experience:
    """The exposure, and the actual and expected claims, of each group of an investigation."""

    study = _Study(plan, by, basis, columns)
    numbers = GroupNumbers()
    # Rows of a study are exposure, so exits belong in it; and its amounts are a matter of choice.
    parts = list(scan_watching(plan, study.requests, study.part, lambda kind: False, study.subtotals.requests))
    for part in parts:
        study.subtotals.add(part.by_label)
    study.refuse_doubts(parts, columns.counts)
    if "duration" in study.lives:
        check_duration(plan)
    group = np.concatenate([numbers.of(part.labels) for part in parts])
    labels, places = numbers.sorted()
    totals = np.concatenate([part.totals for part in parts], axis=1)
    exposure, actual, expected, *spread = (sum_by(places[group], column, len(labels)) for column in totals)
    at_risk, squared = spread
    is_binomial = study.decrement == LAPSE and study.unit == ExposureUnit()
    expected_claims = expected if study.has_expected else None
    return Experience(
        plan.name, by, labels, exposure, actual, expected_claims, at_risk, squared, study.decrement, is_binomial
    )
