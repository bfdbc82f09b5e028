"""Exposure, exits and expected exits, totalled by group from an extract with statuses and exit dates."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from npoint_cli.basis.formulas.program import Program, program_of
from npoint_cli.basis.model import Assumptions, Basis, Marks
from npoint_cli.basis.mortality import kind_of_life
from npoint_cli.common.arrays import Array, factorise, sum_by
from npoint_cli.common.errors import DataError, Location, counted, note, warn
from npoint_cli.common.options import Option
from npoint_cli.experience.expected import (
    DEATH,
    DECREMENTS,
    LAPSE,
    StudiedLives,
    expected_deaths,
    expected_lapses,
    is_by_sex,
)
from npoint_cli.experience.exposure import Experience
from npoint_cli.experience.histories import Exposed, Histories, HistoryReader, exposed_parts
from npoint_cli.files.batch import Batch, ColumnRequest, Kind
from npoint_cli.inforce.calendar import day_name
from npoint_cli.inforce.policies import Policies, classes_of
from npoint_cli.inforce.reading.formula_columns import FormulaColumns
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.identity import batch_ids, repeated_ids
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.rules import RuleMatcher
from npoint_cli.inforce.reading.unused import scan_watching
from npoint_cli.inforce.rows import GroupNumbers, Label
from npoint_cli.products import FEMALE

TIME_COLUMNS = ("attained_age", "policy_year", "calendar_year")
# Some systems date every exit on the first of a month, so a shorter time without one shows nothing.
_LONGEST_USUAL_GAP = 31
# A stretch in which this many exits are expected has none about once in 500 million.
_NEVER_NIL = 20


@dataclass
class _BatchExposure:
    labels: list[Label] = field(default_factory=list)
    # The sums of Experience, and then the terms of its expected_by_sex. Each block has a column for each label.
    totals: list[Array] = field(default_factory=list)
    ids: pa.Array | None = None
    lines: Array = field(default_factory=lambda: np.zeros(0, int))
    # The days of the study's exits of any kind; and the policies at its start, at its end, and left out of it.
    exit_days: Array = field(default_factory=lambda: np.zeros(0))
    counts: Array = field(default_factory=lambda: np.zeros(3))


class Study(NamedTuple):
    decrement: str
    # As days since 1970. The study has the days after the first, up to and including the second.
    opening: int
    closing: int
    by: Sequence[str]
    basis: Basis | None
    amount: str | None


class _Tally:
    def __init__(self, plan: ReadingPlan, study: Study) -> None:
        basis = study.basis
        self.plan = plan
        self.study = study
        self.grouping = Grouping(plan, [name for name in study.by if name not in TIME_COLUMNS])
        self.matcher = RuleMatcher(plan, basis.rules if basis else ())
        on_mortality = basis is not None and study.decrement == DEATH
        programs = _programs(basis, study.decrement) if basis and study.decrement not in DECREMENTS else []
        self.for_formulas = FormulaColumns(plan, programs, of_ours=True)
        inputs = {
            operation.detail for program in programs for operation in program.operations if operation.name == "input"
        }
        self.reader = HistoryReader(
            plan,
            study.decrement,
            study.amount,
            basis.exchange_rates if basis else {},
            needs_ages=on_mortality or "attained_age" in (*study.by, *inputs),
            needs_sexes=on_mortality and basis is not None and is_by_sex(basis),
        )
        self.id_index = plan.index("policy_id")
        self._in_year = cache(self._assumptions_in_year)

    @property
    def requests(self) -> list[ColumnRequest]:
        ids = [] if self.id_index is None else [(self.id_index, Kind.TEXT)]
        readers = (self.reader, self.grouping, self.matcher, self.for_formulas)
        return list(dict.fromkeys([*(request for reader in readers for request in reader.requests), *ids]))

    def _assumptions_in_year(self, product: int, marks: Marks, calendar_year: int) -> Assumptions:
        assert self.study.basis
        valuation_year = self.study.basis.valuation_year or calendar_year
        return self.study.basis.of(product, marks).improved(calendar_year - valuation_year)

    def _classes(self, batch: Batch, histories: Histories, years_ago: Array) -> tuple[list[tuple[int, Marks]], Array]:
        assert self.study.basis
        marks = self.matcher.marks_earlier(batch, years_ago, _second_lives(histories))
        return classes_of(Policies({"product": histories.product} | marks), self.study.basis.marks)

    def _has_decrement(self, batch: Batch, histories: Histories) -> Array:
        """Which policies the basis declares the decrement for."""
        assert self.study.basis
        classes, member = self._classes(batch, histories, np.zeros(len(batch)))
        declares = [self.study.decrement in self.study.basis.of(*each).formulas.decrements for each in classes]
        has_it = np.array(declares)[member]
        message = f"is {self.study.decrement}, which the basis does not declare for this policy. Correct one of them."
        batch.reject(histories.is_studied & histories.is_in_period & ~has_it, self.plan.header("status"), message)
        return has_it

    def _declared_rates(
        self, batch: Batch, histories: Histories, exposed: Exposed, assumptions: Assumptions, rows: Array
    ) -> Array:
        from npoint_cli.valuation.monthly.declared_engine import decrement_rates  # Numba is slow to import

        rates = np.zeros(len(batch))
        rows = rows & ~batch.bad
        if rows.any() and self.study.decrement in assumptions.formulas.decrements:
            policies = Policies({"product": histories.product, "line": batch.lines} | self.for_formulas.read(batch))
            years = exposed.completed_years[rows]
            age = years + (histories.lives[0].entry_age[rows] if histories.lives else 0.0)
            program = program_of(assumptions.formulas, self.study.decrement)
            rates[rows] = decrement_rates(assumptions, program, policies.take(rows), years, age)
        return rates

    def _rates(self, batch: Batch, histories: Histories, exposed: Exposed) -> Array:
        """The expected rate of each row, as the terms of Experience.expected_by_sex."""
        rates = np.zeros((2, len(batch)))
        if self.study.basis:
            classes, member = self._classes(batch, histories, exposed.years_ago)
            for number, (product, class_marks) in enumerate(classes):
                assumptions = self._in_year(product, class_marks, exposed.calendar_year)
                rows = (member == number) & (exposed.exposure > 0)
                if self.study.decrement == LAPSE:
                    rates[0] += expected_lapses(assumptions, exposed.completed_years, rows)
                    continue
                if self.study.decrement != DEATH:
                    rates[0] += self._declared_rates(batch, histories, exposed, assumptions, rows)
                    continue
                for place, life in enumerate(histories.lives):
                    age = life.entry_age + exposed.completed_years
                    lives = StudiedLives(
                        life.column, kind_of_life(place, life.sex), age, exposed.completed_years, histories.multiple
                    )
                    rates[place] += expected_deaths(batch, assumptions, lives, rows & ~np.isnan(age))
        return _by_sex(rates, [life.sex == FEMALE for life in histories.lives])

    def part(self, batch: Batch) -> _BatchExposure:
        study = self.study
        histories = self.reader.read(batch, study.opening, study.closing)
        self.matcher.marks(batch, _second_lives(histories))  # it watches for policies that a rule passes over
        if study.decrement not in DECREMENTS:
            histories = histories._replace(is_included=histories.is_included & self._has_decrement(batch, histories))
        ids = None if self.id_index is None else batch_ids(batch, self.plan.table, self.id_index)
        issued = np.where(histories.is_included & ~batch.bad, histories.issued, np.nan)
        period = (issued, histories.exited, histories.is_studied, study.opening, study.closing)
        # Every row's faults must be known before any is counted.
        rated = [(exposed, self._rates(batch, histories, exposed)) for exposed in exposed_parts(*period)]
        good, group, labels = self.grouping.good_rows(batch, lambda bad: histories.number[bad])
        part = _BatchExposure(ids=ids, lines=batch.lines)
        for exposed, terms in rated:
            is_exposed = exposed.exposure[good] > 0
            rows = np.arange(len(batch))[good][is_exposed]
            self._add(part, histories, exposed, terms, rows, group[is_exposed], labels)
        exited = histories.exited
        part.exit_days = exited[(exited > study.opening) & (exited <= study.closing)]
        in_force = [((histories.issued <= day) & ~(exited <= day)).sum() for day in (study.opening, study.closing)]
        part.counts = np.array([*in_force, (histories.is_in_period & ~histories.is_included).sum()])
        return part

    def _add(
        self,
        part: _BatchExposure,
        histories: Histories,
        exposed: Exposed,
        terms: Array,
        rows: Array,
        group: Array,
        labels: list[Label],
    ) -> None:
        """Adds the `rows`, whose labels in the extract's own columns are `labels[group]`."""
        entry_age = histories.lives[0].entry_age if "attained_age" in self.study.by else 0
        times = {
            "attained_age": np.floor(entry_age + exposed.completed_years),
            "policy_year": exposed.completed_years + 1,
            "calendar_year": np.full(len(exposed.exposure), exposed.calendar_year),
        }
        times = {name: times[name][rows].astype(int) for name in TIME_COLUMNS if name in self.study.by}
        first, cell = factorise([group, *times.values()])
        for row in first.tolist():
            texts = dict(zip(self.grouping.by, labels[group[row]], strict=True))
            texts |= {name: str(values[row]) for name, values in times.items()}
            part.labels.append(tuple(texts[name] for name in self.study.by))
        amount = histories.amount[rows]
        size = histories.number[rows] * amount
        exposure = exposed.exposure[rows] * size
        terms = terms[:, rows] * exposure
        expected = terms.sum(axis=0)
        at_risk = expected if self.study.basis else exposure
        columns = (exposure, exposed.is_claim[rows] * size, expected, at_risk, at_risk * amount, *terms)
        part.totals.append(np.array([sum_by(cell, column, len(first)) for column in columns]))


def _programs(basis: Basis, decrement: str) -> list[Program]:
    """Those of a declared decrement. A past year's rate cannot use what is known only from the valuation date on."""
    programs = [program_of(entries, decrement) for entries in basis.formulas if decrement in entries.decrements]
    for program in programs:
        for (name, _, detail), formula in zip(program.operations, program.formulas, strict=True):
            if name in ("own", "if_due", "balance", "annuity_certain") or detail in ("time", "growth", "prices"):
                what = detail if isinstance(detail, str) else name
                formula.fail(f"{what} is not known for a past year. Study {decrement} on a rate that does not use it.")
    return programs


def _second_lives(histories: Histories) -> list[Array]:
    return [~np.isnan(life.entry_age) for life in histories.lives[1:]]


def _by_sex(rates: Array, is_female: Sequence[Array]) -> Array:
    """The rate of a first death, q₁ + q₂ − q₁q₂, as its terms in men's rates, women's, and their three products."""
    women = rates * np.array(is_female or False)
    men = rates - women
    mixed = men[0] * women[1] + women[0] * men[1]
    return np.array([men.sum(axis=0), women.sum(axis=0), -men.prod(axis=0), -mixed, -women.prod(axis=0)])


def _warn_of_missing_exits(file: str, study: Study, exit_days: Array, at_start: float, at_end: float) -> None:
    """A system may purge old exits, or the extract may be older than the study's end. Either way, rates are too low."""
    if not len(exit_days):
        return
    policy_days = (at_start + at_end) / 2 * (study.closing - study.opening)
    first, last = exit_days.min(), exit_days.max()
    gaps = (
        (first - study.opening, at_start, f"before {day_name(first)}", Option("from_", day_name(first - 1))),
        (study.closing - last, at_end, f"after {day_name(last)}", Option("as_at", day_name(last))),
    )
    for days, policies, when, remedy in gaps:
        if days > _LONGEST_USUAL_GAP and len(exit_days) * policies * days > _NEVER_NIL * policy_days:
            warn(
                f"the study has no exit of any kind {when}. If the extract does not record them, every rate is too "
                f"low. Study only the period that it records, with {remedy}.",
                Location(file),
            )


def study_extract(plan: ReadingPlan, study: Study) -> Experience:
    """The exposure, and the actual and expected exits, of each group of an extract."""
    table = plan.table
    table.exit_rule = None
    tally = _Tally(plan, study)
    parts = list(scan_watching(plan, tally.requests, tally.part, lambda kind: kind in ("exits", "count")))
    tally.reader.currencies.finish()
    if tally.id_index is not None:
        ids = pa.concat_arrays([part.ids for part in parts])
        lines = np.concatenate([part.lines for part in parts])
        repeated_ids(ids, lines, table.header[tally.id_index]).raise_any(table.name)
    numbers = GroupNumbers()
    group = np.concatenate([numbers.of(part.labels) for part in parts])
    if not len(group):
        dates = f"{Option('from_', day_name(study.opening))} and {Option('as_at', day_name(study.closing))}"
        raise DataError(
            f"no policy was exposed to {study.decrement} between {dates}. Check both dates.", Location(table.name)
        )

    at_start, at_end, left_out = np.sum([part.counts for part in parts], axis=0).tolist()
    _warn_of_missing_exits(table.name, study, np.concatenate([part.exit_days for part in parts]), at_start, at_end)
    if left_out:
        reasons = {LAPSE: "annuities in payment do not lapse", DEATH: "their status does not record each death"}
        reason = reasons.get(study.decrement, f"the basis gives them no {study.decrement}")
        note(f"{table.name}: {counted(int(left_out), 'policy is', 'policies are')} left out, because {reason}.")
    labels, places = numbers.sorted()
    totals = np.hstack([block for part in parts for block in part.totals])
    exposure, actual, expected, at_risk, squared, *terms = (sum_by(places[group], sums, len(labels)) for sums in totals)
    has_basis = study.basis is not None
    return Experience(
        table.name,
        study.by,
        labels,
        exposure,
        actual,
        expected if has_basis else None,
        at_risk,
        squared,
        study.decrement,
        is_binomial=study.decrement == LAPSE,
        expected_by_sex=np.array(terms),
    )
