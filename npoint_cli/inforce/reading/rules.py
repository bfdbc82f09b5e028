"""Which policies each rule of the bases fits."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.basis.model import Rule
from npoint_cli.diagnostics import warn
from npoint_cli.errors import DataError, suggest
from npoint_cli.files.batch import Batch, Kind, Request
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.selection import Condition
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.names import CODES, code_of, usual_meaning, usual_units
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.options import Option
from npoint_cli.products import ANNUITY

# The columns that grow as time passes.
_GROWING = ("age", "age2", "age3", "duration")


class RuleMatcher:
    def __init__(self, binding: Binding, rules: Sequence[Rule]) -> None:
        self.binding = binding
        self.rules = rules
        self.requests: list[Request] = []
        self._tests = {condition: self._test(rule, condition) for rule in rules for condition in rule.where}
        # The rules that pass over assurances for want of an age, and the pairs of bands that leave values between them.
        self._missing_ages: dict[Rule, None] = {}
        self._gaps: dict[tuple[Rule, Condition, Condition], None] = {}
        spans = [(rule, condition) for rule in rules for condition in rule.where if condition.span]
        self._values = {condition: self._numbers(rule, condition.column) for rule, condition in spans}
        ranged = [(rule, condition) for rule, condition in spans if not condition.negated]
        self._neighbours = [
            (rule, lower, upper) for rule, lower in ranged for _, upper in ranged if _leave_a_gap(lower, upper)
        ]

    def _test(self, rule: Rule, condition: Condition) -> Callable[[Batch], Array]:
        binding = self.binding
        ours = usual_meaning(condition.column)
        index = binding.find(condition.column)
        if condition.span and (index is not None or binding.has(ours) or (ours == "age" and binding.has("entry_age"))):
            return partial(_in_range, self._numbers(rule, condition.column), condition)
        if index is not None and binding.name_of(index) not in binding.layout.constants:
            self.requests.append((index, Kind.CODE))
            return partial(
                _met, lambda batch: batch.values[index, Kind.CODE], condition.test(binding.meaning_in(index))
            )
        if not (ours and binding.has(ours)):
            remedy = suggest(condition.column, binding.table.header)
            if binding.in_our_units:
                remedy = f"A formula's pocket keeps a column only if it is made with {Option('by', condition.column)}."
            raise DataError(f"{binding.table.name} has no column {condition.column}. {remedy}", rule.place)
        grouping = Grouping(binding, [ours])  # a constant, or an age from dates
        self.requests += grouping.requests
        met = condition.test(partial(code_of, ours) if ours in CODES else None)
        return partial(_met, lambda batch: grouping.codes(batch, grouping.columns[0]), met)

    def _numbers(self, rule: Rule, name: str) -> Callable[[Batch], Array]:
        """A column by our own name is in our units, such as years. By any other, it is as the file has it."""
        binding = self.binding
        ours = usual_meaning(name) if usual_units(name) == 1 else ""
        if ours and COLUMNS[ours].kind not in (Kind.NUMBER, Kind.RATE):
            raise DataError(f"{name} does not hold numbers, so it has no range. List its values.", rule.place)
        if normal_name(name) == normal_name("attained_age") and binding.has("entry_age") and binding.has("duration"):
            self.requests += binding.requests(["age", "entry_age", "duration"])
            return partial(_attained_age, binding)
        if ours and binding.has(ours) and (name in COLUMNS or not binding.table.matches(name)):
            self.requests += binding.requests([ours])
            return partial(binding.number, name=ours)
        request = (binding.table.column(name), Kind.RATE)
        self.requests.append(request)
        return lambda batch: batch.values[request]

    def marks(self, batch: Batch) -> dict[str, Array]:
        """For each rule, which rows it fits."""
        met = {condition: test(batch) for condition, test in self._tests.items()}
        self._watch_ranges(batch, met)
        return {rule.mark: np.all([met[condition] for condition in rule.where], axis=0) for rule in self.rules}

    def marks_earlier(self, batch: Batch, years_ago: Array) -> dict[str, Array]:
        """For each rule, which rows it fitted some years before the valuation date, when their lives were younger."""
        met = {}
        for condition, test in self._tests.items():
            if condition.span and usual_meaning(condition.column) in _GROWING:
                values = self._values[condition](batch)
                earlier = values - years_ago * usual_units(condition.column)
                is_whole = (values % 1 == 0) & (usual_meaning(condition.column) != "duration")
                met[condition] = _in_span(np.where(is_whole, np.round(earlier), earlier), condition)
            else:
                met[condition] = test(batch)
        return {rule.mark: np.all([met[condition] for condition in rule.where], axis=0) for rule in self.rules}

    def _watch_ranges(self, batch: Batch, met: Mapping[Condition, Array]) -> None:
        def but_for(rule: Rule, left_out: Condition) -> Array:
            others = [met[condition] for condition in rule.where if condition != left_out]
            return np.all([np.ones(len(batch), bool), *others], axis=0)

        for rule, lower, upper in self._neighbours:
            assert lower.span and upper.span
            values = self._values[lower](batch)
            between = (values > lower.span[1]) & (values < upper.span[0]) & but_for(rule, lower)
            if between.any():
                self._gaps[rule, lower, upper] = None
        for rule in self.rules:
            for condition in rule.where:
                if (
                    condition.span
                    and not condition.negated
                    and usual_meaning(condition.column) == "age"
                    and self.binding.has("entry_age")
                ):
                    assured = self.binding.code(batch, "product") < ANNUITY
                    if (np.isnan(self._values[condition](batch)) & assured & but_for(rule, condition)).any():
                        self._missing_ages[rule] = None

    def warn(self) -> None:
        """Warns of the policies that a range passed over by accident."""
        for rule, lower, upper in filter(self._gaps.__contains__, self._neighbours):
            assert upper.span
            warn(
                f"some policies fall between {lower} and {upper}, and so take neither rule. End this range with "
                f"`below: {upper.span[0]:g}` in place of `to`.",
                rule.place,
            )
        for rule in filter(self._missing_ages.__contains__, self.rules):
            warn(
                f"{rule} passes over the assurances whose age is blank. To include them, write `attained_age` in "
                "the rule. To leave them out, add the annuities' `product` to it.",
                rule.place,
            )


def _leave_a_gap(lower: Condition, upper: Condition) -> bool:
    """Whether two ranges are bands of whole numbers, such as 18 to 49 and 50 to 80, which 49.5 falls between."""
    assert lower.span and upper.span
    return lower.column == upper.column and upper.span[0] - lower.span[1] == 1


def _attained_age(binding: Binding, batch: Batch) -> Array:
    """The age now: as the book gives it, or else the entry age plus the duration."""
    from_entry = binding.number(batch, "entry_age") + binding.number(batch, "duration")
    age = binding.number(batch, "age")
    return np.where(np.isnan(age), from_entry, age)


def _in_range(numbers: Callable[[Batch], Array], condition: Condition, batch: Batch) -> Array:
    return _in_span(numbers(batch), condition)


def _in_span(values: Array, condition: Condition) -> Array:
    """A blank is in no range."""
    assert condition.span
    low, high = condition.span
    return ((low <= values) & (values <= high)) != condition.negated


def _met(coded: Callable[[Batch], tuple[Array, Sequence[str]]], test: Callable[[str], bool], batch: Batch) -> Array:
    codes, labels = coded(batch)
    return np.array([test(label) for label in labels], bool).take(codes)


def rule_counts(policies: Policies, rules: Sequence[Rule]) -> dict[Rule, float]:
    """The number of policies that each rule fits."""
    counts = policies.multiplier * policies["class_policies"]
    return {rule: float(counts @ policies[rule.mark]) for rule in rules}


def warn_of_idle_rules(binding: Binding) -> None:
    """Warns of each rule that fits no policy."""
    for rule, policies in binding.rule_counts.items():
        if not policies:
            pocket = f" If this is a pocket, make it with {rule.by}." if binding.has("weight") else ""
            warn(f"{rule} fits no policy of {binding.table.name}. Correct it, or remove it.{pocket}", rule.place)


def warn_of_mixed_classes(pocket: Mapping[Rule, float], book: Mapping[Rule, float]) -> None:
    """A pocket that kept a rule's policies apart holds just as many of them as its book."""
    for rule, policies in pocket.items():
        # Weights saved to six decimals are within this.
        if not np.isclose(policies, book[rule], rtol=1e-9, atol=1e-4):
            warn(
                f"the pocket does not keep apart the policies with {rule}, so its figures on this basis can be far "
                f"out. Make it with {rule.by}.",
                rule.place,
            )
