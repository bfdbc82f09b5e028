"""The moments of any numeric columns of a file, or of functions of them, by group and in one pass."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, UsageError, note, some
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, ColumnRequest, Kind
from npoint_cli.files.formats.header import normal_name
from npoint_cli.inforce.book import SplitPart, SplitReducer
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.names import KNOWN_NAMES
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reading.checks import past_term
from npoint_cli.inforce.reading.currencies import Currencies
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.identity import RepeatedIds
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.reader import facts_of
from npoint_cli.inforce.reading.units import check_units
from npoint_cli.inforce.reading.unused import scan_watching
from npoint_cli.inforce.rows import GroupNumbers, Label, Rows
from npoint_cli.points.methods import is_formula
from npoint_cli.points.moments import Moments, PowerSums, powers_to
from npoint_cli.products import HAS_TERM

# ---- The variables that moments are taken in: columns, sums of columns, and other scales of either


DERIVED = {
    "attained_age": {"entry_age": 1, "duration": 1},
    "unexpired_term": {"term": 1, "duration": -1},
    "maturity_age": {"entry_age": 1, "term": 1},
    "disparity": {"age2": 1, "age": -1},
}


@dataclass(frozen=True)
class MomentVariable:
    """`duration`, `attained_age`, `1/term`, or a power such as `1.1^attained_age`."""

    name: str
    quantity: str
    base: float | None = None
    reciprocal: bool = False

    @staticmethod
    def parse(name: str) -> "MomentVariable":
        if match := re.fullmatch(r"1 */ *(.+)", name):
            return MomentVariable(name, match[1], reciprocal=True)
        if match := re.fullmatch(r"(\d*\.?\d+) *\^ *(.+)", name):
            if not 0.5 <= float(match[1]) <= 2 or float(match[1]) == 1:
                raise UsageError(f"{name}: the base must be from 0.5 to 2, and not 1. Try 1.1^attained_age.")
            return MomentVariable(name, match[2], base=float(match[1]))
        return MomentVariable(name, name)

    @property
    def scaled(self) -> bool:
        return self.reciprocal or self.base is not None

    @property
    def parts(self) -> dict[str, int]:
        """The in-force columns that add up to the quantity, or the quantity itself if it is not ours."""
        derived = {normal_name(name): parts for name, parts in DERIVED.items()}
        name, units = KNOWN_NAMES.get(normal_name(self.quantity), (self.quantity, 1))
        return derived.get(normal_name(self.quantity), {name if units == 1 else self.quantity: 1})

    def on_scale(self, quantity: Array) -> Array:
        """A quantity on the variable's scale: as it is, its reciprocal, or a power of a base."""
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / quantity if self.reciprocal else quantity if self.base is None else self.base**quantity

    def values(self, column: Callable[[str], Array]) -> Array:
        """The variable for each row, of shape (rows,), given a reader of the columns that it is made from."""
        return self.on_scale(np.sum([sign * column(name) for name, sign in self.parts.items()], axis=0))

    def off_scale(self, values: Array) -> Array:
        """For values on the scale, which must be positive if it is not the plain one."""
        return 1 / values if self.reciprocal else values if self.base is None else np.log(values) / np.log(self.base)


# ---- The moments of any numeric columns of a file, by group, in one pass


# What a blank stands for, in the columns where it has a plain meaning.
_BLANKS = {name: column.default for name, column in COLUMNS.items() if column.blank_is_averaged}


@dataclass
class GroupMoments:
    origin: str
    by: list[str]
    variables: list[str]
    order: int
    groups: dict[Label, Moments]
    # The column that the moments are weighted by, where that is known.
    amount: str | None = None


class Tally:
    """Power sums by label, added part by part."""

    def __init__(self) -> None:
        self._groups = GroupNumbers()
        self._parts: list[tuple[Array, PowerSums]] = []

    def add(self, labels: Sequence[Label], sums: PowerSums) -> None:
        self._parts.append((self._groups.of(labels), sums))
        if len(self._parts) > 8:
            self._parts = [(np.arange(len(self._groups)), PowerSums.merged(self._parts, len(self._groups)))]

    def moments(self) -> dict[Label, Moments | None]:
        """The moments of each group, or None for a group whose amounts add up to 0."""
        if not self._parts:
            return {}
        labels, places = self._groups.sorted()
        merged = PowerSums.merged([(places[numbers], sums) for numbers, sums in self._parts], len(labels))
        return dict(zip(labels, merged.moments(), strict=True))


class Numbers:
    """Numeric columns by name: ours through the layout, and any other as the file has it."""

    def __init__(self, plan: ReadingPlan) -> None:
        self.plan = plan

    def _ours(self, name: str) -> bool:
        return name in COLUMNS and COLUMNS[name].kind in (Kind.NUMBER, Kind.RATE) and self.plan.has(name)

    def columns(self, variable: MomentVariable) -> dict[str, int]:
        """A column of the variable's own name comes before a sum of others."""
        table = self.plan.table
        name = variable.quantity
        if name not in COLUMNS and table.matches(name):
            return {name: 1}
        if "attained" in name and not self.plan.has("entry_age"):
            return {"age": 1}
        for part in variable.parts:
            if part in COLUMNS and not self.plan.has(part):
                raise self.plan.missing(part, f"which the variable {variable.name} needs (see {Option('variables')})")
        return variable.parts

    def requests(self, name: str) -> list[ColumnRequest]:
        """The file's columns that must be read for one variable."""
        return self.plan.requests([name]) if self._ours(name) else [(self.plan.table.column(name), Kind.NUMBER)]

    def read(self, batch: Batch, name: str, blank: float | None = None, signed: Array | bool = True) -> Array:
        """`signed` says which rows may be negative."""
        ours = self._ours(name)
        values = self.plan.number(batch, name) if ours else batch.values[self.requests(name)[0]]
        header = self.plan.header(name) if ours else name
        missing = np.isnan(values)
        if blank is None:
            batch.reject(missing, header, "is blank. Fill it in, or leave out the rows that lack it.")
        batch.reject(np.abs(values) > limits.AMOUNT, header, "is too large to be real. Correct it.")
        if signed is not True:
            batch.reject(
                (values < 0) & ~np.asarray(signed),
                header,
                lambda row: f"{values[row]:.10g} is negative. Correct it.",
            )
        return np.where(missing, blank or 0.0, values) if missing.any() else values


def default_variables(plan: ReadingPlan) -> list[str]:
    """The ages, for annuities; otherwise the entry age and the duration."""
    if plan.has("age") and not plan.has("entry_age"):
        return (
            ["age"]
            if plan.has("product") and plan.index("product") is not None
            else ["age", "age2"][: 1 + plan.has("age2")]
        )
    return ["entry_age", "duration"]


def _default_amount(plan: ReadingPlan) -> str | None:
    amount = next((name for name in ("sum_assured", "annuity") if plan.has(name)), None)
    if amount is None:
        note(
            f"{plan.table.name} has no sum_assured or annuity, so each policy counts as 1. {Option('amount')} "
            "names a column."
        )
    return amount


def tally_file(
    plan: ReadingPlan, names: Sequence[str], amount: str | None, order: int, by: Sequence[str]
) -> GroupMoments:
    """The moments of a file up to `order`, by group, in one pass."""
    names = list(names) or default_variables(plan)
    amount = amount or _default_amount(plan)
    if len(set(names)) < len(names):
        raise UsageError(f"{Option('variables')} names a variable twice.")
    if (count := math.comb(len(names) + order, order)) > limits.MOMENTS:
        raise UsageError(
            f"That is {count:,} moments, past the limit of {limits.MOMENTS:,}. Lower {Option('order')}, or use fewer "
            f"{Option('variables')}."
        )
    numbers = Numbers(plan)
    grouping = Grouping(plan, by)
    powers = powers_to(max(order, 2), len(names))
    variables = [
        MomentVariable(name, name)
        if plan.table.matches(name) and name in plan.table.header
        else MomentVariable.parse(name)
        for name in names
    ]
    parts = [numbers.columns(variable) for variable in variables]
    factors = list(dict.fromkeys([*filter(None, [amount]), *filter(plan.has, ("count", "weight"))]))
    columns = list(dict.fromkeys(name for part in parts for name in part))
    term = ["term"] if "duration" in columns and plan.has("term") and plan.has("product") else []
    requests = [request for name in (*columns, *factors, *term) for request in numbers.requests(name)]
    requests += plan.requests(["method", *(["product"] if term else [])]) + grouping.requests
    adds_money = amount is not None and plan.our_name(amount) not in ("count", "weight")
    currencies = Currencies(plan, {}, by if adds_money else None)
    repeated_ids = RepeatedIds(plan, wanted=True)
    requests += currencies.requests
    split = SplitReducer()
    splitting = bool(by or plan.table.conditions)
    counted = list(filter(plan.has, ("count", "weight", "class_policies"))) if splitting else []
    requests += plan.requests(counted)

    def work(batch: Batch) -> tuple[list[Label], PowerSums, SplitPart] | None:
        formula = plan.labelled(batch, "method", is_formula) == 1
        read = {
            name: numbers.read(batch, name, _BLANKS.get(name), signed=formula if name in COLUMNS else True)
            for name in columns
        }
        if term:
            _check_term(plan, batch, read["duration"], ~formula)
        weights = np.ones(len(batch))
        for name in factors:
            weights = weights * numbers.read(batch, name, 0.0 if name == "bonus" else None, formula)
        values = [
            v.on_scale(np.sum([sign * read[n] for n, sign in part.items()], axis=0))
            for v, part in zip(variables, parts, strict=True)
        ]
        for variable, value in zip(variables, values, strict=True):
            if variable.scaled:
                batch.reject(
                    ~(np.abs(value) < limits.AMOUNT) & ~batch.bad,
                    variable.name,
                    "has no finite value here. Use another scale.",
                )
        if len(batch):
            weights = currencies.converted(batch, weights)
            repeated_ids.watch(batch, ~batch.bad & ~formula)
        good, group, labels = grouping.good_rows(batch, lambda bad: weights[bad])
        if not len(group):
            return None
        sums = PowerSums.of([value[good] for value in values], weights[good], group, len(labels), powers)
        counts = {name: np.nan_to_num(plan.number(batch, name)[good], nan=1) for name in counted}
        return labels, sums, split.part(Rows(Policies({"product": group, "group": group} | counts), labels))

    tally = Tally()
    requests = list(dict.fromkeys(requests))
    check_units(plan, requests)
    for labels, sums, shares in filter(
        None,
        scan_watching(
            plan, requests, work, lambda kind: kind in ("exits", "count", "currency"), hints=repeated_ids.requests
        ),
    ):
        tally.add(labels, sums)
        split.add(shares)
    currencies.finish()
    repeated_ids.finish()
    split.warn(facts_of(plan), by)
    by_group = tally.moments()
    groups = {label: moments for label, moments in by_group.items() if moments}
    if not groups:
        raise DataError(
            f"the {amount or 'count'} adds up to 0, so it has no moments. Check {Option('amount')}.",
            Location(plan.table.name),
        )
    if empty := [" ".join(label) for label, moments in by_group.items() if not moments]:
        note(f"These groups have no {amount or 'count'}, and so no moments: {some(empty)}.")
    plan.table.facts["control_totals"] = {amount or "policies": sum(m.total for m in groups.values())}
    return GroupMoments(plan.table.name, list(by), names, order, groups, amount)


def _check_term(plan: ReadingPlan, batch: Batch, duration: Array, real: Array) -> None:
    term = plan.number(batch, "term")
    if (past := real & (duration > term)).any():
        past &= HAS_TERM[plan.code(batch, "product", np.zeros(len(batch), bool))]
        batch.reject(past, plan.header("duration"), lambda row: past_term(duration[row], term[row]))
