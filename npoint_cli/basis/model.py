"""A valuation basis."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from npoint_cli.basis.formulas.entries import ITEM_SIGNS, NO_ENTRIES, Entries
from npoint_cli.basis.interest import Interest
from npoint_cli.basis.mortality import Mortality
from npoint_cli.common.errors import Diagnostic, Location
from npoint_cli.common.options import Option
from npoint_cli.files.selection import Condition, ReadOptions


@dataclass(frozen=True)
class Context:
    """What a run's options say about its bases."""

    valuation_year: float | None = None
    reading: ReadOptions | None = None
    # The valuation date in days since 1970, which picks one curve from a file of several dates.
    curve_date: int | None = None


@dataclass(frozen=True)
class Expenses:
    per_policy: float = 0.0
    share_of_premium: float = 0.0
    per_claim: float = 0.0
    inflation: float = 0.0
    initial: float = 0.0

    @property
    def any_fixed(self) -> bool:
        """Whether any is an amount of money, which inflation acts on."""
        return bool(self.per_policy or self.per_claim or self.initial)

    def at_prices(self, factor: float) -> "Expenses":
        """The expenses with each fixed amount multiplied by `factor`."""
        amounts = {name: getattr(self, name) * factor for name in ("per_policy", "per_claim", "initial")}
        return replace(self, **amounts)


@dataclass(frozen=True)
class SurrenderScale:
    # By the policy year of the lapse; the last is used for all later years.
    shares: tuple[float, ...] = (0.0,)
    # "reserve", "sum_assured" or "premiums_paid".
    of: str = "reserve"


@dataclass(frozen=True)
class StressMultiples:
    """What a stress multiplies items, balances and decrements by. Each is a tuple of names, with their multiples."""

    items: tuple[tuple[str, float], ...] = ()
    accounts: tuple[tuple[str, float], ...] = ()
    # By year from now; the last is used for all later years.
    decrements: tuple[tuple[str, tuple[float, ...]], ...] = ()


@dataclass(frozen=True)
class Multipliers:
    """Factors on the rates of every product and rule, such as an experience study gives."""

    male: float = 1.0
    female: float = 1.0
    # By policy year; the last is used for all later years.
    lapse: tuple[float, ...] = (1.0,)

    def applied_to(self, assumptions: "Assumptions") -> "Assumptions":
        """The assumptions with their mortality and lapses multiplied. No rate of lapse passes 100%."""
        men, women = assumptions.mortality
        years = np.arange(max(len(self.lapse), len(assumptions.lapse)) if any(assumptions.lapse) else 1)
        lapse = np.take(self.lapse, years, mode="clip") * np.take(assumptions.lapse, years, mode="clip")
        return replace(
            assumptions,
            mortality=(replace(men, scale=men.scale * self.male), replace(women, scale=women.scale * self.female)),
            lapse=tuple(np.minimum(lapse, 1).tolist()),
        )


class Span(NamedTuple):
    """How far a projection must look: the years for which rates depend on the duration, and each sex's last age."""

    select_period: int = 0
    last_ages: tuple[int, ...] = (0, 0)


@dataclass(frozen=True)
class Assumptions:
    interest: Interest
    # For men and for women. Where a rule treats a policy's lives differently, there is one for each `kind_of_life`.
    mortality: tuple[Mortality, ...]
    method: str = "net_premium"
    projection: str = "yearly"
    within_year: str = "uniform"
    claims: str = "end_of_year"
    annuity_timing: str = "arrears"
    expenses: Expenses = Expenses()
    # By policy year; the last rate is used for all later years.
    lapse: tuple[float, ...] = (0.0,)
    commission: tuple[float, ...] = (0.0,)
    surrender_value: SurrenderScale = SurrenderScale()
    future_bonus: tuple[str, float] = ("simple", 0.0)
    zillmer: float = 0.0
    premium_cap: float | None = None
    floor: bool = False
    instalments: bool = False
    part_month: bool = True
    formulas: Entries = NO_ENTRIES
    # In a basis that has been rolled forward, a formula's `time` and `prices` still count from the earlier date.
    months_rolled: float = 0.0
    # Only a stress sets these: an addition to q in the coming year, and the share of policies that lapse at once.
    catastrophe: float = 0.0
    mass_lapse: float = 0.0
    # And these: the scale of lapses in each year from now, where that differs; and its multiples.
    lapse_by_year: tuple[tuple[float, ...], ...] = ()
    multiples: StressMultiples = StressMultiples()
    # From a contract basis, or held under a stress: the assumptions of the net premium, and of the surrender values.
    premium_basis: "Assumptions | None" = None
    surrender_basis: "Assumptions | None" = None
    # Whether those two come from a contract basis, so that nothing moves them.
    has_contract_basis: bool = False
    # For the assumptions of surrender values: the span of the basis that they are projected beside.
    alongside: Span = Span()
    # The keys that the basis gives, as against leaving them to their defaults.
    stated: frozenset[str] = field(default=frozenset(), compare=False)
    place: Location | None = field(default=None, compare=False)
    # Why no policy may be valued on these assumptions. A book that has none on them is not refused.
    refusals: tuple[Diagnostic, ...] = field(default=(), compare=False)

    def table(self, kind: int) -> Mortality:
        """The mortality of one `kind_of_life`."""
        return self.mortality[kind % len(self.mortality)]

    def improved(self, years: float) -> "Assumptions":
        """With mortality as it will stand in so many years."""
        return replace(self, mortality=tuple(life.improved(years) for life in self.mortality))

    @property
    def monthly(self) -> bool:
        return self.projection == "monthly"

    @property
    def pays_on_surrender(self) -> bool:
        may_be_needed = any(self.lapse) or self.mass_lapse or self.lapse_by_year or self.formulas
        return any(self.surrender_value.shares) and bool(may_be_needed)

    @property
    def gross(self) -> bool:
        return self.method == "gross_premium"

    @property
    def select_period(self) -> int:
        """The years from entry after which no rate depends on the duration."""
        # A lapse today is paid on the scale of the year just ended.
        scale = len(self.surrender_value.shares) if self.surrender_value.shares[1:] else 0
        held = self.surrender_basis.select_period if self.surrender_basis else self.alongside.select_period
        selection = max(life.select_period for life in self.mortality)
        return max(len(self.lapse) - 1, len(self.commission) - 1, scale, selection, held)

    @property
    def last_ages(self) -> tuple[int, ...]:
        """For each kind of life, the age to which it is projected."""
        held = self.surrender_basis.last_ages if self.surrender_basis else self.alongside.last_ages
        kinds = range(max(len(self.mortality), len(held)))
        return tuple(max(self.table(kind).coverage.last_age, held[kind % len(held)]) for kind in kinds)

    @property
    def for_surrender(self) -> "Assumptions":
        """The assumptions that surrender values are worked out on, projected just as far as these."""
        if not self.surrender_basis:
            return self
        return replace(self.surrender_basis, alongside=Span(self.select_period, self.last_ages))

    def on_contract_basis(self, contract: "Assumptions") -> "Assumptions":
        """With net premiums and surrender values fixed on the interest and mortality of `contract`."""
        priced = replace(self, interest=contract.interest, mortality=contract.mortality)
        return replace(self, premium_basis=priced, surrender_basis=priced, has_contract_basis=True)

    @property
    def life_contingencies(self) -> tuple:
        """All that the value of a payment rests on, before any lapses."""
        return (
            self.mortality,
            self.catastrophe,
            self.interest,
            self.claims,
            self.instalments,
            self.select_period,
            self.last_ages,
        )

    @property
    def by_sex(self) -> bool:
        return self.mortality[::2] != self.mortality[1::2]

    @property
    def follows_the_book(self) -> bool:
        """Whether its projection is left to depend on the book."""
        return self.gross and "projection" not in self.stated


@dataclass(frozen=True)
class Rule:
    """Which policies a rule of a basis is for."""

    where: tuple[Condition, ...]
    # Its file and line.
    place: Location = field(compare=False)

    def __str__(self) -> str:
        return " and ".join(map(str, self.where))

    @property
    def mark(self) -> str:
        return f"rule:{self.where!r}"

    @property
    def marks(self) -> tuple[str, str, str]:
        """That it fits the first life; and that it does not do the same for the second life, or for the third."""
        return self.mark, f"second life differs:{self.where!r}", f"third life differs:{self.where!r}"

    def fits(self, marks: "Marks", life: int) -> bool:
        """Whether it fits the first life (0), or another, of a policy with these marks."""
        return (self.mark in marks) != (life > 0 and self.marks[life] in marks)

    @property
    def by(self) -> str:
        """The option that keeps its policies apart in a pocket."""
        if any(condition.span for condition in self.where):
            return f"{Option('fit')} on this basis"
        columns = dict.fromkeys(condition.column for condition in self.where)
        return str(Option("by", ",".join(columns)))


# The marks that a policy has: one for each rule that fits it, and one if an adverse stress applies to it.
Marks = frozenset[str]
UNMARKED: Marks = frozenset()
# Among the values that a sweep gave a basis: the weight of its scenario.
SCENARIO_WEIGHT = "scenario_weight"


@dataclass(frozen=True, eq=False)
class Basis:
    # Its own among the bases of a run.
    name: str
    usual: Assumptions
    # By product number.
    overrides: dict[int, Assumptions] = field(default_factory=dict)
    # The values that a sweep or a stress gave this basis, which become columns of the result.
    varied: dict[str, Any] = field(default_factory=dict)
    rules: tuple[Rule, ...] = ()
    # The assumptions for a product with any marks, and a few of them that show all that the others can demand.
    marked: Callable[[int, Marks], Assumptions] | None = None
    samples: tuple[Assumptions, ...] = ()
    # Under a stress: the basis before it, and if it is adverse, the basis with it applied to every policy.
    unstressed: "Basis | None" = None
    in_full: "Basis | None" = None
    # For an adverse stress that is judged on the mean over scenarios: that stress in full on each, with its weight.
    over_scenarios: "tuple[tuple[Basis, float], ...]" = ()
    # As its file gives them. The multipliers are already in the assumptions.
    multipliers: Multipliers = Multipliers()
    valuation_year: float | None = None
    # By currency, the value of one unit.
    exchange_rates: dict[str, float] = field(default_factory=dict)

    def of(self, product: int, marks: Marks = UNMARKED) -> Assumptions:
        """The assumptions for a policy of this product that has these marks."""
        return self.marked(product, marks) if marks and self.marked else self.overrides.get(product, self.usual)

    @property
    def label(self) -> str:
        """What a result calls it. A stress has a column of its own."""
        return self.unstressed.name if self.unstressed else self.name

    @property
    def adverse_mark(self) -> str:
        return f"adverse:{self.name}"

    @cached_property
    def marks(self) -> tuple[str, ...]:
        return (
            *dict.fromkeys(mark for rule in self.rules for mark in rule.marks),
            *([self.adverse_mark] if self.in_full else []),
        )

    @property
    def every(self) -> list[Assumptions]:
        return [self.usual, *self.overrides.values(), *self.samples]

    @property
    def floored(self) -> bool:
        return any(assumptions.floor for assumptions in self.every)

    @cached_property
    def formulas(self) -> list[Entries]:
        """Those of each product and rule that has any."""
        return list(dict.fromkeys(assumptions.formulas for assumptions in self.every if assumptions.formulas))

    @property
    def payment_items(self) -> dict[str, str]:
        """The item of each payment that has a new name."""
        return {name: payment.item for entries in self.formulas for name, payment in entries.payments.items()}

    @property
    def is_reinsured(self) -> bool:
        return not all(ITEM_SIGNS[item] for item in self.payment_items.values())

    def settled_for(self, classes: Iterable[tuple[int, Marks]]) -> "Basis":
        """With the assumptions of these products and marks worked out, so that it can be sent to another process."""
        by_class = {policy_class: self.of(*policy_class) for policy_class in classes}
        marked = partial(_of_class, by_class)
        in_full = self.in_full and self.in_full.settled_for([])
        return Basis(self.name, self.usual, self.overrides, rules=self.rules, marked=marked, in_full=in_full)

    def changed(self, name: str, change: Callable[[Assumptions], Assumptions]) -> "Basis":
        """With the same change for every product and rule."""
        return Basis(
            name,
            change(self.usual),
            {product: change(assumptions) for product, assumptions in self.overrides.items()},
            self.varied,
            self.rules,
            cache(lambda product, marks: change(self.of(product, marks))) if self.rules else None,
            tuple(map(change, self.samples)),
            exchange_rates=self.exchange_rates,
        )


def _of_class(by_class: dict[tuple[int, Marks], Assumptions], product: int, marks: Marks) -> Assumptions:
    return by_class[product, marks]


def is_stressed(bases: Sequence[Basis]) -> bool:
    """Whether the bases of a run include stresses, which follow the basis that they stress."""
    return bool(bases) and bases[-1].unstressed is not None


def rules_of(bases: Iterable[Basis]) -> tuple[Rule, ...]:
    return tuple(dict.fromkeys(rule for basis in bases for rule in basis.rules))


def decrements_of(bases: Iterable[Basis]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for basis in bases for entries in basis.formulas for name in entries.decrements))
