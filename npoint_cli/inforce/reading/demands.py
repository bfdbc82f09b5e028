"""What a set of bases demands of an in-force file: its columns, and ages within the tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from npoint_cli.basis.formulas.program import Program, program_of
from npoint_cli.basis.improvement import YearlyTables
from npoint_cli.basis.model import Assumptions, Basis, Marks, rules_of
from npoint_cli.basis.mortality import Coverage, Mortality, kind_of_life
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Diagnostic, Location, note, refuse, warn
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch
from npoint_cli.inforce.columns import LIVES
from npoint_cli.inforce.policies import Policies, classes_of
from npoint_cli.inforce.reading.checks import Needs, require_column
from npoint_cli.inforce.reading.contract_terms import WholeDurations, refuse_nil_premiums
from npoint_cli.inforce.reading.plan import BLANK, ReadingPlan
from npoint_cli.products import ANNUITY, NO_LIFE, ONE_LIFE, PRODUCTS, UNSTATED, WITH_PROFITS
from npoint_cli.products.annuities import annuity_period

# A formula's point may be younger than any policy. Up to so far below a table, it takes the table's youngest rates.
_YEARS_BELOW_TABLE = 10
_KINDS_OF_LIFE = 2 * len(LIVES)


def _with_contract(assumptions: Assumptions) -> list[Assumptions]:
    """The assumptions, and those of any contract basis, whose tables must cover the policies too."""
    contract = assumptions.premium_basis if assumptions.has_contract_basis else None
    return [assumptions, contract] if contract else [assumptions]


def programs_of(bases: Sequence[Basis]) -> tuple[Program, ...]:
    return tuple(map(program_of, dict.fromkeys(entries for basis in bases for entries in basis.formulas)))


def needs_of(bases: Sequence[Basis]) -> Needs:
    every = [priced for basis in bases for assumptions in basis.every for priced in _with_contract(assumptions)]
    programs = programs_of(bases)
    names = {use.name for program in programs for use in program.columns}
    return Needs(
        sex=any(assumptions.by_sex for assumptions in every) or any(sex in names for _, sex in LIVES),
        programs=programs,
        premium=any(assumptions.gross or assumptions.premium_cap is not None for assumptions in every),
        kept_apart=False,
        rules=rules_of(bases),
        exchange_rates=exchange_rates_of(bases),
    )


def exchange_rates_of(bases: Sequence[Basis]) -> dict[str, float]:
    """The rates of a run. Amounts are converted as they are read, so every basis must have the same."""
    for basis in bases:
        if basis.exchange_rates != bases[0].exchange_rates:
            raise DataError(
                f"{bases[0].label} and {basis.label} differ in their exchange_rates, and a run converts its amounts "
                "once. Give them the same rates, or value each in a run of its own."
            )
    return bases[0].exchange_rates if bases else {}


def pocket_needs(bases: Sequence[Basis]) -> Needs:
    """A pocket may meet any basis, and is made or judged on these."""
    return Needs(rules=rules_of(bases), programs=programs_of(bases), exchange_rates=exchange_rates_of(bases))


@dataclass
class _Demands:
    """What the bases demand of one product with one set of marks."""

    sex: bool = False
    premium: bool = False
    instalments: bool = False
    select: bool = False
    monthly: bool = False
    net_premium: bool = False
    # Whether the premium is needed even where none is due; and whether a basis itself asks for instalments.
    past_premiums: bool = False
    instalments_stated: bool = False
    # Why no such policy may be valued on the bases.
    refusals: dict[Diagnostic, None] = field(default_factory=dict)
    # Whether a net premium is counted whatever the office premium is.
    uncapped_net_premium: bool = False
    # By table and kind of life, the first basis to use it.
    tables: dict[tuple[Coverage, int], str] = field(default_factory=dict)
    # Those that were closed where their files stop.
    cut_short: set[tuple[Mortality, int]] = field(default_factory=set)
    generational: dict[tuple[Mortality, int], None] = field(default_factory=dict)


def _forfeits(assumptions: Assumptions, product: int) -> list[Diagnostic]:
    """A refusal if policies that build up a reserve lapse for nothing, and the basis does not say that they do."""
    lapses = any(assumptions.lapse) or assumptions.mass_lapse
    is_stated = "surrender_value" in assumptions.stated or "surrenders" in assumptions.formulas.changed
    if is_stated or not (lapses and WITH_PROFITS[product]):
        return []
    message = (
        "endowments or whole life policies lapse, and there is no surrender_value, so what they are paid is not known. "
        "Add `surrender_value: 100%` to pay the reserve, say; or `surrender_value: 0%` to pay nothing."
    )
    return [Diagnostic(message, assumptions.place)]


def _demands(bases: Sequence[Basis], product: int, marks: Marks) -> _Demands:
    demands = _Demands()
    for basis in bases:
        assumptions = basis.of(product, marks.intersection(basis.marks))
        demands.sex |= assumptions.by_sex
        demands.monthly |= assumptions.monthly
        if product < ANNUITY:
            demands.net_premium |= not assumptions.gross
            demands.premium |= assumptions.gross or assumptions.premium_cap is not None
            demands.past_premiums |= assumptions.surrender_value.of == "premiums_paid" and any(
                assumptions.surrender_value.shares
            )
            demands.instalments |= assumptions.instalments
            demands.instalments_stated |= assumptions.instalments and "instalments" in assumptions.stated

            demands.uncapped_net_premium |= not assumptions.gross and assumptions.premium_cap is None
            in_full = (basis.in_full or basis).of(product, marks.intersection(basis.marks) - {basis.adverse_mark})
            demands.refusals |= dict.fromkeys(_forfeits(in_full, product))
        demands.refusals |= dict.fromkeys(assumptions.refusals)
        priced = _with_contract(assumptions) if product < ANNUITY else [assumptions]
        demands.sex |= priced[-1].by_sex
        for kind, mortality in ((kind, version.table(kind)) for version in priced for kind in range(_KINDS_OF_LIFE)):
            demands.select |= mortality.select
            demands.tables.setdefault((mortality.coverage, kind), basis.name)
            demands.cut_short |= {(mortality, kind)} if mortality.table.cut_short else set()
            demands.generational |= {(mortality, kind): None} if isinstance(mortality.improvement, YearlyTables) else {}
    return demands


@dataclass
class _Classes:
    """The demands on each class of a batch, and each row's class."""

    demands: list[_Demands]
    member: Array

    def rows(self, demand: str) -> Array | None:
        wanted = np.array([getattr(class_demands, demand) for class_demands in self.demands])
        return wanted.take(self.member) if wanted.any() else None

    def served(self, demand: str, table: Coverage | Mortality, kind: Array) -> Array:
        """Which rows' lives, each of its `kind_of_life`, are on the table."""
        kinds = range(_KINDS_OF_LIFE)
        uses = [[(table, number) in getattr(demands, demand) for number in kinds] for demands in self.demands]
        return np.array(uses)[self.member, kind]


class _UnmetDemand(NamedTuple):
    column: str
    kind: Array
    ages: Array
    outside: Array
    # What the age is, and the ages that the table has.
    what: str
    span: str


def _assured_lives(policies: Policies) -> Iterator[tuple[str, Array, Array]]:
    """For each life of an assurance: its column of entry ages, its kind, and the rows that have it."""
    if "entry_age" in policies:
        yield "entry_age", kind_of_life(0, policies["sex"]), policies["product"] < ANNUITY
    if "payable_on" in policies:
        yield "entry_age2", kind_of_life(1, policies["sex2"]), policies["payable_on"] != ONE_LIFE


def _is_alive(policies: Policies, entry_age: str) -> Array | bool:
    return "first_died" not in policies or policies["first_died"] != (1 if entry_age == "entry_age" else 2)


def _faults(policies: Policies, annuitant: Array, table: Coverage) -> Iterator[_UnmetDemand]:
    ages = f"ages {table.first_age} to {table.last_age}"
    below = _YEARS_BELOW_TABLE * policies["formula"] if "formula" in policies else 0
    for name, kind, rows in _assured_lives(policies):
        entry = policies[name]
        duration = policies["duration"]
        select = table.last_entry_age <= table.last_age
        span = f"select ages {table.first_entry_age} to {table.last_entry_age}" if select else ages
        outside = (entry < table.first_entry_age - below) | (entry > table.last_entry_age)
        yield _UnmetDemand(name, kind, entry, outside & rows, "age", span)
        attained = entry + duration
        outside = attained >= table.last_age + 1
        if "formula" in policies:  # both neighbours of a point outside the real range must exist
            outside |= (
                policies["formula"] & (duration < 0) & (np.floor(entry) + np.floor(duration) < table.first_age - below)
            )
            past_term = policies["formula"] & (np.ceil(duration) > np.floor(policies["term"]))
            outside |= past_term & (np.ceil(entry) + np.ceil(duration) > table.last_age)
        yield _UnmetDemand(name, kind, attained, outside & rows & _is_alive(policies, name), "the attained age", ages)
    for number, (name, sex_name) in enumerate(LIVES):
        if name in policies:
            sex = policies[sex_name]
            age = policies[name]
            outside = annuitant & (sex != NO_LIFE) & ((age < table.first_age - below) | (age >= table.last_age + 1))
            yield _UnmetDemand(name, kind_of_life(number, sex), age, outside, "age", ages)


def _message(fault: _UnmetDemand, table: str, basis: str, formula: Array, row: int) -> str:
    remedy = "Correct it, or use a table that covers it."
    if formula[row]:
        remedy = (
            f"This is a formula's point: try another, such as {Option('method', 'corners')}, or the calibrated pocket."
        )
    age = f"{fault.what} {fault.ages[row]:.10g}"
    return f"{age} is outside {table}, which has {fault.span} (basis {basis}). {remedy}"


class BasisGuard:
    """Marks each row that the bases cannot value: it lacks a sex or a premium, or an age is outside a table.

    `fatal` faults cannot be set aside. That is for a report's bases, which must not change the pocket.
    """

    def __init__(self, bases: Sequence[Basis], fatal: bool = False) -> None:
        self.bases = bases
        self.fatal = fatal
        self._marks = [mark for rule in rules_of(bases) for mark in rule.marks]
        self._whole_durations = WholeDurations()
        self._known: dict[tuple[int, Marks], _Demands] = {}

    def _classes(self, policies: Policies) -> _Classes:
        # A row with no product has the number -1, and so the last class.
        plain = [(product, Marks()) for product in (*range(len(PRODUCTS)), -1)], policies["product"]
        classes, member = classes_of(policies, self._marks) if self._marks else plain
        for key in set(classes) - self._known.keys():
            self._known[key] = _demands(self.bases, *key) if key[0] >= 0 else _Demands()
        return _Classes([self._known[key] for key in classes], member)

    def __call__(self, plan: ReadingPlan, batch: Batch, policies: Policies) -> None:
        if not self.bases:
            return
        open_rows = ~batch.bad if self.fatal else np.ones(len(batch), bool)
        classes = self._classes(policies)
        if (rows := classes.rows("sex")) is not None:
            self._check_sexes(plan, batch, policies, rows & open_rows)
        if (rows := classes.rows("premium")) is not None:
            self._check_premiums(plan, batch, policies, rows & open_rows, classes.rows("past_premiums"))
        if (rows := classes.rows("instalments")) is not None:
            self._check_frequencies(plan, batch, rows & open_rows, classes.rows("instalments_stated"))
        if "formula" in policies and (rows := classes.rows("monthly")) is not None:
            self._check_points(plan, batch, policies, rows & policies["formula"])
        if (rows := classes.rows("uncapped_net_premium")) is not None:
            refuse_nil_premiums(plan, batch, policies, rows)
        if (rows := classes.rows("monthly")) is not None:
            self._whole_durations.watch(plan, policies, rows)
        self._check_new_business(plan, batch, policies, classes, open_rows)
        self._tell_of_defaults(plan, batch, policies, classes)
        self._check_ages(plan, batch, policies, classes, open_rows)
        self._check_closing(batch, policies, classes)
        self._check_generations(batch, policies, classes)

    def _check_sexes(self, plan: ReadingPlan, batch: Batch, policies: Policies, rows: Array) -> None:
        for _, name in LIVES:
            if (name in policies or name == "sex") and (unstated := policies[name] == UNSTATED).any():
                unstated &= rows
                require_column(plan, name, unstated, policies, " on a basis that differs by sex")
                message = "is not stated, and the basis differs by sex. Give M or F."
                batch.reject(unstated, plan.header(name), message, self.fatal)

    def _check_premiums(
        self, plan: ReadingPlan, batch: Batch, policies: Policies, rows: Array, past: Array | None
    ) -> None:
        require_column(plan, "premium", rows, policies, " on a gross premium basis, or under a premium_cap")
        if rows.any():
            paying = policies.is_paying
            blank = rows & (paying if past is None else paying | past) & np.isnan(plan.number(batch, "premium"))
            batch.reject(blank, plan.header("premium"), "is blank. Fill it in, or remove the row.", self.fatal)

    def _check_frequencies(self, plan: ReadingPlan, batch: Batch, rows: Array, stated: Array | None) -> None:
        if rows.any() and plan.has("premium_frequency"):
            plan.code(batch, "premium_frequency", rows)
        elif rows.any() and stated is None and not plan.lenient:
            note(
                f"{plan.table.name} has no premium_frequency, so premiums are yearly. If they are not, name it "
                f"with {Option('map')}, or add {Option('set', 12, key='premium_frequency')}, say.",
            )
        elif rows.any() and not plan.lenient:
            warn(
                f"{plan.table.name} has no premium_frequency, so premiums are yearly though the basis has "
                f"`instalments: true`. Name it with {Option('map')}, or add "
                f"{Option('set', 12, key='premium_frequency')}, say.",
                Location(plan.table.name),
            )

    def _check_new_business(
        self, plan: ReadingPlan, batch: Batch, policies: Policies, classes: _Classes, open_rows: Array
    ) -> None:
        duration = policies["duration"]
        if duration.min() >= 0 or (net := classes.rows("net_premium")) is None:
            return
        remedy = "Remove policies not yet begun, or value them with `method: gross_premium`."
        rows = (duration < 0) & net & open_rows & ~policies["formula"]
        batch.reject(
            rows, plan.header("duration"), lambda row: f"{duration[row]:.10g} is negative. {remedy}", self.fatal
        )

    def _check_points(self, plan: ReadingPlan, batch: Batch, policies: Policies, rows: Array) -> None:
        unreal = rows & ((policies["duration"] < 0) | (policies["duration"] > policies["term"]))
        message = "is outside the term, as only a formula's point is, so it has no months. Use the calibrated pocket."
        batch.reject(unreal, plan.header("duration"), message, fatal=True)
        if (rows & (policies["product"] < ANNUITY)).any():
            refuse(
                "A formula's points do not have the book's dates of premiums, so a monthly basis can put them far "
                "out. Use the calibrated pocket; or for a blend of the anniversaries, give the basis `projection: "
                "yearly`.",
                Location(plan.name),
            )

    def _tell_of_defaults(self, plan: ReadingPlan, batch: Batch, policies: Policies, classes: _Classes) -> None:
        """Of what the bases and the book leave unsaid, where it bears on these policies."""
        for number, demands in enumerate(classes.demands):
            if demands.refusals and (classes.member == number).any():
                for refusal in demands.refusals:
                    refuse(refusal.message, refusal.where)
        annuitant = policies["product"] >= ANNUITY
        if annuitant.any() and not plan.lenient:
            unstated = plan.code(batch, "frequency", np.zeros(len(batch), bool)) == BLANK
            if (annuitant & unstated).any():
                note(
                    f"{plan.table.name}: annuities with no frequency are paid once a year. If they are not, name "
                    f"it with {Option('map')}, or add {Option('set', 12, key='frequency')}, say.",
                )

    def _check_ages(
        self, plan: ReadingPlan, batch: Batch, policies: Policies, classes: _Classes, open_rows: Array
    ) -> None:
        annuitant = policies["product"] >= ANNUITY
        if annuitant.any() and (select := classes.rows("select")) is not None and (select & annuitant).any():
            note("Annuities have no duration, so they are valued on ultimate rates.")
        tables: dict[Coverage, str] = {}
        for demands in classes.demands:
            tables |= {table: basis for (table, _), basis in demands.tables.items() if table not in tables}
        for table, basis in tables.items():
            if "formula" in policies:
                self._tell_of_young_points(policies, classes, table)
            for fault in _faults(policies, annuitant, table):
                if fault.outside.any():
                    rows = fault.outside & classes.served("tables", table, fault.kind)
                    message = partial(_message, fault, table.table, basis, policies["formula"])
                    batch.reject(rows & open_rows, plan.header(fault.column), message, self.fatal)

    def _tell_of_young_points(self, policies: Policies, classes: _Classes, table: Coverage) -> None:
        for kind, age, _, rows in _spans_of_life(policies):
            entry = age - np.maximum(policies["duration"], 0)
            young = (
                rows
                & policies["formula"]
                & (entry < np.where(policies["product"] < ANNUITY, table.first_entry_age, table.first_age))
            )
            if (young & classes.served("tables", table, kind)).any():
                note(
                    f"Some of the formula's points are younger than {table.table} goes. They take its youngest rates "
                    "until they reach its first age.",
                )

    def _check_generations(self, batch: Batch, policies: Policies, classes: _Classes) -> None:
        for mortality in dict.fromkeys(life for demands in classes.demands for life, _ in demands.generational):
            assert isinstance(mortality.improvement, YearlyTables)
            for kind, age, _, rows in _spans_of_life(policies):
                rows = rows & ~batch.bad & classes.served("generational", mortality, kind)
                if doubt := mortality.improvement.doubt(np.floor(age[rows])):
                    warn(f"{mortality.table.name}: {doubt}")

    def _check_closing(self, batch: Batch, policies: Policies, classes: _Classes) -> None:
        cut_short = {mortality for demands in classes.demands for mortality, _ in demands.cut_short}
        for mortality in sorted(cut_short, key=lambda life: life.coverage):
            for kind, age, end, rows in _spans_of_life(policies):
                rows = rows & ~batch.bad & (end > mortality.coverage.last_age)
                if rows.any() and (rows := rows & classes.served("cut_short", mortality, kind)).any():
                    mortality.check_closing(age[rows].max())


def _spans_of_life(policies: Policies) -> Iterator[tuple[Array, Array, Array, Array]]:
    """For each life: its kind, its age now, its age when the contract ends, and the rows that have it."""
    for name, kind, rows in _assured_lives(policies):
        yield (
            kind,
            policies[name] + policies["duration"],
            policies[name] + policies["term"],
            rows & _is_alive(policies, name),
        )
    for number, (age, sex_column) in enumerate(LIVES):
        if age in policies:
            end = policies[age] + annuity_period(policies)[2]
            yield (
                kind_of_life(number, policies[sex_column]),
                policies[age],
                end,
                (policies["product"] >= ANNUITY) & (policies[sex_column] != NO_LIFE),
            )
