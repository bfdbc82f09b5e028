"""Which policies each rule of the bases fits."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.basis.model import Rule
from npoint_cli.diagnostics import warn
from npoint_cli.errors import DataError, suggest
from npoint_cli.files.batch import Batch, Kind, Request
from npoint_cli.files.selection import Condition
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.names import CODES, code_of, usual_meaning, usual_units
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.options import Option


class RuleMatcher:
    def __init__(self, binding: Binding, rules: Sequence[Rule]) -> None:
        self.binding = binding
        self.rules = rules
        self.requests: list[Request] = []
        self._tests = {condition: self._test(rule, condition) for rule in rules for condition in rule.where}

    def _test(self, rule: Rule, condition: Condition) -> Callable[[Batch], Array]:
        binding = self.binding
        ours = usual_meaning(condition.column)
        index = binding.find(condition.column)
        if condition.span and (index is not None or binding.has(ours)):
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
        if ours and binding.has(ours) and (name in COLUMNS or not binding.table.matches(name)):
            self.requests += binding.requests([ours])
            return partial(binding.number, name=ours)
        request = (binding.table.column(name), Kind.RATE)
        self.requests.append(request)
        return lambda batch: batch.values[request]

    def marks(self, batch: Batch) -> dict[str, Array]:
        """For each rule, which rows it fits."""
        met = {condition: test(batch) for condition, test in self._tests.items()}
        return {rule.mark: np.all([met[condition] for condition in rule.where], axis=0) for rule in self.rules}


def _in_range(numbers: Callable[[Batch], Array], condition: Condition, batch: Batch) -> Array:
    """A blank is in no range."""
    assert condition.span
    values = numbers(batch)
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
