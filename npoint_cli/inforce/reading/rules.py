"""Which policies, and which of their lives, each rule of the bases fits."""

from collections.abc import Mapping, Sequence

import numpy as np

from npoint_cli.basis.model import Rule
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, refuse, suggest, warn
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, ColumnRequest
from npoint_cli.files.screening import RowTest
from npoint_cli.files.selection import Bounds, Condition
from npoint_cli.inforce.columns import LIVES
from npoint_cli.inforce.names import usual_units
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reading.conditions import OTHER_LIVES, column_of_life, figures_of, row_test
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.products import ANNUITY

# The columns that grow as time passes.
_GROWING = ("age", "age2", "age3", "duration")


class RuleMatcher:
    def __init__(self, plan: ReadingPlan, rules: Sequence[Rule]) -> None:
        self.plan = plan
        self.rules = rules
        # By rule, the lives that it is judged on: the first, and any other that has a sex, age or status of its own.
        self._lives = {rule: self._lives_judged(rule) for rule in rules}
        self._tests = {
            (condition, life): self._test(rule, condition, life)
            for rule in rules
            for condition in rule.where
            for life in self._lives[rule]
        }
        ranged = [(rule, condition) for rule in rules for condition in rule.where if not condition.negated]
        self._neighbours = [
            (rule, lower, upper, gap) for rule, lower in ranged for _, upper in ranged if (gap := _gap(lower, upper))
        ]
        self._fit_other_lives: set[Rule] = set()

    @property
    def requests(self) -> list[ColumnRequest]:
        products = self.plan.requests(["product"] if self.rules else [])
        return [request for test in self._tests.values() for request in test.requests] + products

    def _lives_judged(self, rule: Rule) -> list[int]:
        plan = self.plan
        if not any(column_of_life(plan, condition.column, 0) in OTHER_LIVES for condition in rule.where):
            return [0]
        ages = (["age2", "entry_age2"], ["age3"])
        return [0, *(life for life, names in enumerate(ages, 1) if any(map(plan.has, names)))]

    def _test(self, rule: Rule, condition: Condition, life: int) -> RowTest:
        plan = self.plan
        if not (column_of_life(plan, condition.column, 0) or plan.table.matches(condition.column)):
            remedy = suggest(condition.column, plan.table.header)
            if plan.in_our_units:
                remedy = f"A formula's pocket keeps a column only if it is made with {Option('by', condition.column)}."
            raise DataError(f"{plan.table.name} has no column {condition.column}. {remedy}", rule.place)
        try:
            return row_test(plan, condition, life)
        except DataError as error:
            raise DataError(error.message, rule.place) from None

    def marks(self, batch: Batch, other_lives: Sequence[Array] = ()) -> dict[str, Array]:
        """For each rule, which rows it fits. `other_lives` are the rows that have a second life, and a third."""
        met = {key: test.fits(batch) for key, test in self._tests.items()}
        self._refuse_gaps(batch, met, other_lives)
        self._refuse_blank_ages(batch, met)
        return self._marks(met, other_lives)

    def marks_earlier(self, batch: Batch, years_ago: Array, other_lives: Sequence[Array]) -> dict[str, Array]:
        """For each rule, which rows it fitted some years before the valuation date, when their lives were younger."""
        met = {}
        for (condition, life), test in self._tests.items():
            ours = column_of_life(self.plan, condition.column, life)
            if condition.span and ours in _GROWING and (figures := figures_of(self.plan, condition.column, life)):
                values = figures.of(batch)
                earlier = values - years_ago * usual_units(condition.column)
                is_whole = (values % 1 == 0) & (ours != "duration")
                met[condition, life] = (
                    condition.span.hold(np.where(is_whole, np.round(earlier), earlier)) != condition.negated
                )
            else:
                met[condition, life] = test.fits(batch)
        return self._marks(met, other_lives)

    def _marks(self, met: Mapping[tuple[Condition, int], Array], other_lives: Sequence[Array]) -> dict[str, Array]:
        marks = {}
        for rule in self.rules:
            fits = {
                life: np.all([met[condition, life] for condition in rule.where], axis=0) for life in self._lives[rule]
            }
            marks[rule.mark] = fits[0]
            for life, has_life in enumerate(other_lives, 1):
                if life in fits:
                    marks[rule.marks[life]] = has_life & (fits[life] != fits[0])
                    self._require_sex(rule, life, has_life)
                    self._fit_other_lives.update([rule] if (has_life & fits[life]).any() else [])
        return marks

    def _require_sex(self, rule: Rule, life: int, has_life: Array) -> None:
        sex = LIVES[life][1]
        names_sex = any(self.plan.our_name(condition.column) == "sex" for condition in rule.where)
        if names_sex and has_life.any() and not self.plan.has(sex):
            raise self.plan.missing(sex, f"which the rule for {rule} needs to judge each life")

    def _but_for(self, met: Mapping[tuple[Condition, int], Array], rule: Rule, left_out: Condition, life: int) -> Array:
        return np.all([met[condition, life] | (condition == left_out) for condition in rule.where], axis=0)

    def _refuse_gaps(
        self, batch: Batch, met: Mapping[tuple[Condition, int], Array], other_lives: Sequence[Array]
    ) -> None:
        for rule, lower, upper, gap in self._neighbours:
            for life, has_life in enumerate([np.True_, *other_lives]):
                if life not in self._lives[rule]:
                    continue
                between = row_test(self.plan, Condition(lower.column, (), span=gap), life).fits(batch)
                if (between & has_life & self._but_for(met, rule, lower, life)).any():
                    refuse(
                        f"some policies fall between {lower} and {upper}, and so take neither rule. End this range "
                        f"with `below: {gap.high:g}` in place of `to`.",
                        rule.place,
                    )

    def _refuse_blank_ages(self, batch: Batch, met: Mapping[tuple[Condition, int], Array]) -> None:
        plan = self.plan
        for rule in self.rules if plan.has("entry_age") else ():
            for condition in rule.where:
                is_on_age = condition.span and not condition.negated and plan.our_name(condition.column) == "age"
                if is_on_age and (ages := figures_of(plan, condition.column)):
                    assured = plan.code(batch, "product") < ANNUITY
                    if (np.isnan(ages.of(batch)) & assured & self._but_for(met, rule, condition, 0)).any():
                        refuse(
                            f"{rule} passes over the assurances whose age is blank. To include them, write "
                            "`attained_age` in the rule. To leave them out, add the annuities' `product` to it.",
                            rule.place,
                        )

    def warn_of_idle_rules(self, counts: Mapping[Rule, float]) -> None:
        plan = self.plan
        for rule in self.rules:
            if not counts[rule] and rule not in self._fit_other_lives:
                pocket = f" If this is a pocket, make it with {rule.by}." if plan.has("weight") else ""
                warn(f"{rule} fits no policy of {plan.name}. Correct it, or remove it.{pocket}", rule.place)


def _gap(lower: Condition, upper: Condition) -> Bounds | None:
    """What lies between two bands of whole numbers, as 49.5 does between 18 to 49 and 50 to 80."""
    if not (lower.span and upper.span) or lower.column != upper.column or lower.span.is_dated:
        return None
    are_bands = upper.span.low - lower.span.high == 1 and lower.span.includes_high and upper.span.includes_low
    return Bounds(lower.span.high, upper.span.low, includes_low=False, includes_high=False) if are_bands else None


def rule_counts(policies: Policies, rules: Sequence[Rule]) -> dict[Rule, float]:
    counts = policies.multiplier * policies["class_policies"]
    return {rule: float(counts @ policies[rule.mark]) for rule in rules}


def _mixed_classes(pocket: Mapping[Rule, float], book: Mapping[Rule, float]) -> dict[Rule, str]:
    """A pocket that kept a rule's policies apart holds just as many of them as its book."""
    return {
        rule: f"the pocket does not keep apart the policies with {rule}, so its figures on this basis can be far out. "
        f"Make it with {rule.by}."
        for rule, policies in pocket.items()
        # Weights saved to six decimals are within this.
        if not np.isclose(policies, book[rule], rtol=1e-9, atol=1e-4)
    }


def warn_of_mixed_classes(pocket: Mapping[Rule, float], book: Mapping[Rule, float]) -> None:
    """For a pocket that is set beside its book, so that the errors are measured."""
    for rule, message in _mixed_classes(pocket, book).items():
        warn(message, rule.place)


def refuse_mixed_classes(pocket: Mapping[Rule, float], weights: str) -> None:
    """For a pocket on its own. Its book had a whole number of each rule's policies. `weights` heads its weights."""
    for rule, message in _mixed_classes(pocket, {rule: round(policies) for rule, policies in pocket.items()}).items():
        refuse(f"{message} If this file is no pocket, add {Option('map', weights, key='count')}.", rule.place)
