"""What a set of bases demands of an in-force file: its columns, and ages within the tables."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.basis.model import Basis
from npoint_cli.basis.mortality import Coverage, Mortality
from npoint_cli.errors import notes
from npoint_cli.files.batch import Batch
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.checks import Needs, require_column
from npoint_cli.inforce.policies import LIVES, Policies
from npoint_cli.products import ANNUITY, FEMALE, NO_LIFE, PRODUCTS, UNSTATED


def _sexed_products(bases: Sequence[Basis]) -> list[int]:
    return [product for product in range(len(PRODUCTS)) if any(basis.of(product).by_sex for basis in bases)]


def _gross_products(bases: Sequence[Basis]) -> list[int]:
    return [product for product in range(len(PRODUCTS)) if any(basis.of(product).gross for basis in bases)]


def needs_of(bases: Sequence[Basis]) -> Needs:
    return Needs(sex=bool(_sexed_products(bases)), premium=bool(_gross_products(bases)))


class _Fault(NamedTuple):
    column: str
    sex: Array
    ages: Array
    outside: Array
    # What the age is, and the ages that the table has.
    what: str
    span: str


def _faults(policies: Policies, annuitant: Array, table: Coverage) -> Iterator[_Fault]:
    ages = f"ages {table.first_age} to {table.last_age}"
    if "entry_age" in policies:
        sex, entry, duration = policies["sex"], policies["entry_age"], policies["duration"]
        select = table.last_entry_age <= table.last_age
        span = f"select ages {table.first_entry_age} to {table.last_entry_age}" if select else ages
        outside = (entry < table.first_entry_age) | (entry > table.last_entry_age)
        yield _Fault("entry_age", sex, entry, outside & ~annuitant, "age", span)
        attained = entry + duration
        outside = attained >= table.last_age + 1
        if "formula" in policies:  # both neighbours of a point outside the real range must exist
            outside |= (duration < 0) & (np.floor(entry) + np.floor(duration) < table.first_age)
            past_term = policies["formula"] & (np.ceil(duration) > np.floor(policies["term"]))
            outside |= past_term & (np.ceil(entry) + np.ceil(duration) > table.last_age)
        yield _Fault("entry_age", sex, attained, outside & ~annuitant, "the attained age", ages)
    for name, sex_name in LIVES:
        if name in policies:
            sex, age = policies[sex_name], policies[name]
            outside = annuitant & (sex != NO_LIFE) & ((age < table.first_age) | (age >= table.last_age + 1))
            yield _Fault(name, sex, age, outside, "age", ages)


def _message(fault: _Fault, table: str, basis: str, formula: Array, row: int) -> str:
    remedy = "Correct it, or use a table that covers it."
    if formula[row]:
        remedy = "This is a formula's point: try another, such as --method corners, or the calibrated pocket."
    age = f"{fault.what} {fault.ages[row]:.10g}"
    return f"{age} is outside {table}, which has {fault.span} (basis {basis}). {remedy}"


class BasisGuard:
    """Marks each row that the bases cannot value: it lacks a sex or a premium, or an age is outside a table.

    `fatal` faults cannot be set aside. That is for a report's bases, which must not change the pocket.
    """

    def __init__(self, bases: Sequence[Basis], fatal: bool = False) -> None:
        self.fatal = fatal
        self.sexed = _sexed_products(bases)
        self.gross = _gross_products(bases)
        # For each table: the first basis to use it, and which products and sexes it serves.
        self.uses: dict[Coverage, tuple[str, Array]] = {}
        self.select = False
        # The tables that were closed where their files stop, and which products and sexes each serves.
        self.cut_short: dict[Mortality, Array] = {}
        for basis in bases:
            for product in range(len(PRODUCTS)):
                for sex, mortality in enumerate(basis.of(product).mortality):
                    if mortality.coverage not in self.uses:
                        self.uses[mortality.coverage] = basis.name, np.zeros((len(PRODUCTS), 2), bool)
                    self.uses[mortality.coverage][1][product, sex] = True
                    if mortality.table.cut_short:
                        self.cut_short.setdefault(mortality, np.zeros((len(PRODUCTS), 2), bool))[product, sex] = True
                    self.select |= mortality.select and product >= ANNUITY

    def __call__(self, binding: Binding, batch: Batch, policies: Policies) -> None:
        open_rows = ~batch.bad if self.fatal else np.ones(len(batch), bool)
        if self.sexed:
            self._check_sexes(binding, batch, policies, open_rows)
        if self.gross:
            self._check_premiums(binding, batch, policies, open_rows)
        self._check_ages(binding, batch, policies, open_rows)
        self._check_closing(batch, policies)

    def _check_closing(self, batch: Batch, policies: Policies) -> None:
        if not self.cut_short or batch.bad.all():
            return
        product, annuitant = policies["product"], policies["product"] >= ANNUITY
        entry_age = np.where(annuitant, np.nan, policies["entry_age"])
        lives: list[tuple[Array, Array, Array | float]] = [
            (policies["sex"], entry_age + policies["duration"], entry_age + policies["term"])
        ]
        lives += [
            (policies[sex], np.where(annuitant & (policies[sex] != NO_LIFE), policies[age], np.nan), np.inf)
            for age, sex in LIVES
            if age in policies
        ]
        for mortality, serves in self.cut_short.items():
            for sex, age, end in lives:
                rows = ~batch.bad & (end > mortality.coverage.last_age) & (age >= 0)
                rows &= serves[product, (sex == FEMALE).astype(int)]
                if rows.any():
                    mortality.warn_of_closing(age[rows].max())

    def _check_sexes(self, binding: Binding, batch: Batch, policies: Policies, open_rows: Array) -> None:
        for _, name in LIVES:
            if (unstated := policies[name] == UNSTATED).any():
                unstated &= open_rows & np.isin(policies["product"], self.sexed)
                require_column(binding, name, unstated, policies, " on a basis that differs by sex")
                message = "is not stated, and the basis differs by sex. Give M or F."
                batch.reject(unstated, binding.header(name), message, self.fatal)

    def _check_premiums(self, binding: Binding, batch: Batch, policies: Policies, open_rows: Array) -> None:
        rows = open_rows & np.isin(policies["product"], [product for product in self.gross if product < ANNUITY])
        require_column(binding, "premium", rows, policies, " on a gross premium basis")
        if rows.any():
            paying = policies["duration"] < np.minimum(policies["premium_term"], policies["term"])
            blank = rows & paying & np.isnan(binding.number(batch, "premium"))
            batch.reject(blank, binding.header("premium"), "is blank. Fill it in, or remove the row.", self.fatal)

    def _check_ages(self, binding: Binding, batch: Batch, policies: Policies, open_rows: Array) -> None:
        product = policies["product"]
        annuitant = product >= ANNUITY
        if self.select and annuitant.any():
            notes.info("Annuities have no duration, so they are valued on ultimate rates.")
        for table, (basis, serves) in self.uses.items():
            for fault in _faults(policies, annuitant, table):
                if fault.outside.any():
                    rows = fault.outside & (product >= 0) & serves[product, (fault.sex == FEMALE).astype(int)]
                    message = partial(_message, fault, table.table, basis, policies["formula"])
                    batch.reject(rows & open_rows, binding.header(fault.column), message, self.fatal)
