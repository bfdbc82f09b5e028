"""From a batch's columns to policies, with every fault marked on its line."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from npoint_cli import limits
from npoint_cli.arrays import Array, blanked, filled
from npoint_cli.basis.model import Rule
from npoint_cli.errors import notes
from npoint_cli.files.batch import Batch
from npoint_cli.files.problems import line_name
from npoint_cli.inforce.binding import BLANK, Binding
from npoint_cli.inforce.policies import DEFAULTS, LIVES, Policies
from npoint_cli.points.methods import is_formula
from npoint_cli.products import (
    ANNUITY,
    ASSURANCES,
    FOR_LIFE,
    HAS_TERM,
    JOINT_LIFE,
    LAST_SURVIVOR,
    NO_LIFE,
    ONE_LIFE,
    PARAMETERS,
    PRODUCTS,
    UNSTATED,
    WHOLE_LIFE,
)

_LARGEST = 1e18
_COMMON = ("product", "count", "weight", "method", "class_policies", "mortality_multiple")
_ASSURANCE = ("entry_age", "duration", "term", "premium_term", "sum_assured", "bonus", *PARAMETERS)
_ANNUITY = (
    "age",
    "age2",
    "age3",
    "annuity",
    "reversion",
    "guarantee",
    "escalation",
    "frequency",
    "deferment",
    "annuity_term",
)
# No life is accepted at more than this, so a larger figure is a percentage without its sign.
_LARGEST_MULTIPLE = 20


@dataclass(frozen=True)
class Needs:
    """What a job reads, of the columns that not every basis uses. By default, all that a pocket keeps."""

    sex: bool = True
    premium: bool = True
    instalments: bool = True
    smoker: bool = True
    rules: tuple[Rule, ...] = ()


def columns_read(binding: Binding, needs: Needs) -> list[str]:
    names = [*_COMMON, *["smoker"] * needs.smoker]
    sexes = ["sex", "sex2", "sex3"] if needs.sex else []
    if binding.has("sum_assured"):
        names += [*_ASSURANCE, *sexes[:1], *["premium"] * needs.premium, *["premium_frequency"] * needs.instalments]
        names += ["payable_on", "entry_age2", *sexes[1:2]] if binding.has("payable_on") else []
    if binding.has("annuity"):
        names += [*_ANNUITY, *sexes]
    return names


def past_term(duration: float, term: float) -> str:
    return f"{duration:.10g} is past the term of {term:.10g} years. Remove matured policies, or check --map."


def require_column(binding: Binding, name: str, rows: Array, policies: Policies, why: str = "") -> None:
    if rows.any() and not binding.has(name):
        row = int(rows.argmax())
        product = PRODUCTS[policies["product"][row]]
        raise binding.missing(name, f"which the {product} on {line_name(policies['line'][row])} needs{why}")


class Checker:
    def __init__(self, binding: Binding, batch: Batch, needs: Needs) -> None:
        self.binding, self.batch, self.needs = binding, batch, needs
        self.columns: dict[str, Array] = {"line": batch.lines}
        self.real = np.ones(len(batch), bool)
        self._absent, self._none = np.full(len(batch), np.nan), ~self.real

    def policies(self) -> Policies:
        """Every row, good or bad: the batch knows which."""
        binding, batch = self.binding, self.batch
        if not binding.has("product"):
            raise binding.missing("product", f"which says whether a policy is {', '.join(PRODUCTS)}")
        product = self.columns["product"] = binding.code(batch, "product")
        self.reject(product == BLANK, "product", "is blank. Fill it in, or remove the row.")
        if binding.has("method"):
            self.real = binding.labelled(batch, "method", is_formula) != 1
            self.columns["formula"] = ~self.real
        for name in ("count", "weight"):
            if binding.has(name):
                self.amount(name, product != BLANK, required=True)
        self.number("class_policies", ~self.real)
        self.mortality_multiple(product != BLANK)
        assured, annuitant = (product >= 0) & (product < ANNUITY), product >= ANNUITY
        if assured.any():
            self.assurances(assured)
        if annuitant.any():
            self.annuities(annuitant)
        return Policies(self.columns)

    def reject(self, rows: Array, name: str, message: str | Callable[[int], str]) -> None:
        if rows.any():
            self.batch.reject(rows, self.binding.header(name), message)

    def refuse(self, rows: Array, name: str, values: Array, complaint: str) -> None:
        shown = f"a {name.replace('_', ' ')} of " if self.binding.dates_for(name) else ""
        self.reject(rows, name, lambda row: f"{shown}{values[row]:.10g} {complaint}")

    def require(self, name: str, rows: Array) -> None:
        require_column(self.binding, name, rows, Policies(self.columns))

    def number(self, name: str, rows: Array, required: Array | bool = False) -> Array:
        """A column's values in `rows`, NaN where blank. They are stored with the default in other places."""
        needed = rows if required is True else rows & required if required is not False else self._none
        self.require(name, needed)
        if not self.binding.has(name) or not rows.any():
            return self._absent
        values = blanked(self.binding.number(self.batch, name), ~rows)
        blank = np.isnan(values)
        self.reject(needed & blank, name, "is blank. Fill it in, or remove the row.")
        self.columns[name] = filled(values, blank, DEFAULTS[name])
        return values

    def amount(self, name: str, rows: Array, required: Array | bool = False) -> None:
        values = self.number(name, rows, required)
        self.refuse(np.abs(values) > _LARGEST, name, values, "is too large to be real. Correct it.")
        negative = (values < 0) & self.real
        if name != "bonus":
            self.refuse(negative, name, values, "is negative. Correct it, or remove the row.")
        elif negative.any():
            notes.info(f"{self.binding.table.name}: some bonuses are negative, and are valued as debts.")

    def age(self, name: str, rows: Array, required: Array | bool) -> Array:
        values = self.number(name, rows, required)
        outside = ((values < 0) | (values > limits.AGE)) & self.real
        self.refuse(outside, name, values, f"is not an age from 0 to {limits.AGE}. Correct it, or check --map.")
        return values

    def sex(self, name: str, rows: Array) -> Array:
        if not self.needs.sex:
            return np.full(len(rows), UNSTATED, np.int8)
        sex = self.binding.code(self.batch, name, rows)
        sex[sex == BLANK] = UNSTATED
        return sex

    def assurances(self, rows: Array) -> None:
        real, for_life = self.real, rows & ~HAS_TERM.take(self.columns["product"])
        self.amount("sum_assured", rows, required=True)
        self.amount("bonus", rows)
        entry_age = self.age("entry_age", rows, True)
        duration = self.number("duration", rows, True)
        self.refuse((duration < 0) & real, "duration", duration, "is negative. Remove policies not yet begun.")
        self.refuse(
            (entry_age + duration > limits.AGE) & (entry_age <= limits.AGE) & real,
            "duration",
            duration,
            f"takes the age outside 0 to {limits.AGE}. If it is in months, use --map duration_mth=COLUMN.",
        )
        term = self.number("term", rows & ~for_life, True)
        self.refuse(term < 1, "term", term, "is under one year. Correct it, or check the product.")
        past = (duration > term) & (term >= 1) & real
        self.reject(past, "duration", lambda row: past_term(duration[row], term[row]))
        paying = self.number("premium_term", rows)
        self.refuse(
            paying < 1,
            "premium_term",
            paying,
            "is under 1. Use 1 for a single premium, or a blank for the whole term.",
        )
        self.refuse(paying > term, "premium_term", paying, "is longer than the term. Correct it, or leave it blank.")
        self.note_whole_life_terms((self.columns["product"] == WHOLE_LIFE) & np.isnan(paying), entry_age)
        self.columns["sex"] = self.sex("sex", rows)
        if self.needs.premium:
            self.amount("premium", rows)
        if self.needs.instalments and self.binding.has("premium_frequency"):
            # A basis that uses the frequency checks it.
            frequency = self.binding.code(self.batch, "premium_frequency", np.zeros(len(rows), bool))
            self.columns["premium_frequency"] = np.where(rows, np.maximum(frequency, 1), np.int8(1))
        self.parameters()
        if self.binding.has("payable_on"):
            self.second_life(rows, duration)

    def parameters(self) -> None:
        for name, parameter in PARAMETERS.items():
            if self.binding.has(name):
                takers = [number for number, product in enumerate(ASSURANCES) if parameter in product.parameters]
                rate = self.number(name, np.isin(self.columns["product"], takers))
                outside = (rate < parameter.lowest) | (rate > parameter.highest)
                span = f"{parameter.lowest:.0%} to {parameter.highest:.0%}"
                self.refuse(outside, name, rate, f"is not a rate from {span}. Write 5% or 0.05.")

    def second_life(self, rows: Array, duration: Array) -> None:
        """A constant `payable_on` is for the policies that have a second life. Prophet gives a missing one as 0."""
        binding = self.binding
        payable = binding.code(self.batch, "payable_on", rows)
        second = binding.number(self.batch, "entry_age2")
        there = rows & ~np.isnan(second) & ((second != 0) | ~self.real)
        joint = rows & (payable > ONE_LIFE)
        if "payable_on" in binding.layout.constants:
            self.require("entry_age2", joint)
            joint &= there
        self.reject(
            joint & ~there,
            "payable_on",
            "is for two lives, and there is no second. Give entry_age2, or leave this blank.",
        )
        self.reject(there & ~joint, "payable_on", "must be first_death or second_death, since there is a second life.")
        joint &= there
        if joint.any():
            self.age("entry_age2", joint, True)
            too_old = joint & (second + duration > limits.AGE) & self.real
            self.refuse(too_old, "entry_age2", second, f"takes the age outside 0 to {limits.AGE}. Correct it.")
            self.columns["payable_on"] = np.where(joint, payable, np.int8(ONE_LIFE))
            self.columns["sex2"] = np.where(joint, self.sex("sex2", joint), np.int8(NO_LIFE))

    def mortality_multiple(self, rows: Array) -> None:
        if not self.binding.has("mortality_multiple"):
            return
        name, multiple = "mortality_multiple", self.number("mortality_multiple", rows)
        self.refuse(multiple < 0, name, multiple, "is negative. Write 150% or 1.5, or leave it blank for 100%.")
        self.refuse(
            multiple > _LARGEST_MULTIPLE, name, multiple, f"is past {_LARGEST_MULTIPLE:.0%}. Write 150% or 1.5."
        )
        if (multiple == 0).any():
            notes.warning(
                f"{self.binding.table.name}: a {self.binding.header(name)} of 0 means that the life never dies. "
                "For a standard life, write 100% or leave it blank."
            )

    def note_whole_life_terms(self, rows: Array, entry_age: Array) -> None:
        if rows.any() and self.binding.has("term"):
            term = self.binding.number(self.batch, "term")
            if (rows & (term > 0) & (term + entry_age < 95)).any():
                notes.warning(
                    f"{self.binding.table.name}: some whole_life rows have a term, which is not used. "
                    "If it limits their premiums, give it as premium_term. If not, leave it blank."
                )

    def annuities(self, rows: Array) -> None:
        product = self.columns["product"]
        several = rows & (product != ANNUITY)
        self.amount("annuity", rows, required=True)
        self.require("age", rows)
        self.require("age2", several)
        ages = [
            self.age("age", rows, product != LAST_SURVIVOR),
            self.age("age2", several, product == JOINT_LIFE),
        ]
        ages.append(self.age("age3", several, False))
        alive = [~np.isnan(age) for age in ages]
        self.reject(rows & ~(alive[0] | alive[1] | alive[2]), "age", "is blank. Fill it in, or remove the row.")
        for (_, name), there in zip(LIVES, alive, strict=True):
            if there.any() or name == "sex":
                sex = np.where(there, self.sex(name, there), np.int8(NO_LIFE))
                self.columns[name] = np.where(rows, sex, self.columns.get(name, DEFAULTS[name]))
        self.reversion(rows, alive[0])
        self.warn_of_second_lives(rows & ~several)
        guarantee = self.number("guarantee", rows)
        self.refuse(
            (guarantee < 0) | (guarantee > FOR_LIFE / 2),
            "guarantee",
            guarantee,
            "is not from 0 to 100 years. Give the years left.",
        )
        self.period_of_payment(rows)
        escalation = self.number("escalation", rows)
        self.refuse(np.abs(escalation) > 0.25, "escalation", escalation, "is past 25% a year. Write 3% or 0.03.")
        if self.binding.has("frequency"):
            self.columns["frequency"] = np.maximum(self.binding.code(self.batch, "frequency", rows), 1)

    def period_of_payment(self, rows: Array) -> None:
        if self.binding.has("deferment"):
            deferment = self.number("deferment", rows)
            outside = (deferment < 0) | (deferment > FOR_LIFE / 2)
            self.refuse(outside, "deferment", deferment, "is not from 0 to 100 years. Give the years until it starts.")
        if self.binding.has("annuity_term"):
            term = self.number("annuity_term", rows)
            self.refuse(term <= 0, "annuity_term", term, "leaves nothing to pay. Leave it blank for life.")

    def warn_of_second_lives(self, single: Array) -> None:
        """A reversion says what the second life gets, and is checked itself."""
        binding = self.binding
        unexplained = single.any() and binding.has("age2") and not binding.has("reversion")
        if unexplained and (single & (binding.number(self.batch, "age2") > 0)).any():
            notes.warning(
                f"{binding.table.name}: some annuity rows have a second life in {binding.header('age2')}, "
                "which is not used. Make them last_survivor, or leave it blank."
            )

    def reversion(self, rows: Array, first_alive: Array) -> None:
        if not self.binding.has("reversion"):
            return
        product, share = self.columns["product"], self.number("reversion", rows)
        self.refuse((share < 0) | (share > 1), "reversion", share, "is not a share from 0 to 1. Write 50% or 0.5.")
        self.reject(
            ~first_alive & (share < 1),
            "age",
            "is blank, and only part of the annuity continues. Give the survivor first, with the amount now paid.",
        )
        second = ~np.isnan(self.binding.number(self.batch, "age2"))
        stray = second & (share > 0) & ((product == ANNUITY) | ((product == JOINT_LIFE) & (share < 1)))
        self.refuse(stray, "reversion", share, "continues to a second life, so the product must be last_survivor.")
