"""Annuities on one, two or three independent lives, at whole ages.

Each life's deaths are uniform over its year of age. So the chance that a status survives to a
fraction s of a year is a polynomial in s, and payments at any frequency are valued exactly.
"""

import numpy as np

from npoint_cli.basis.model import Assumptions
from npoint_cli.basis.mortality import kind_of_life
from npoint_cli.common.arrays import Array, factorise
from npoint_cli.inforce.cells import Keys
from npoint_cli.inforce.columns import LIVES
from npoint_cli.products import NEEDS_EVERY_LIFE, NO_LIFE, REVERTS
from npoint_cli.products.annuities import annuity_period, escalated
from npoint_cli.valuation.payments import PAYMENT
from npoint_cli.valuation.survival import death_rates, survival, years_to_extinction
from npoint_cli.valuation.yearly.annuity_payments import (
    LifeAnnuity,
    PaymentMoments,
    PaymentPeriod,
    Survival,
    both,
    complement,
    payment_times,
)
from npoint_cli.valuation.yearly.schedules import DueAtOnce, Factors, Flow, Undiscounted

# By timing, the amount of the cells that allows for the instalment that is running, and its sign.
_PART_INSTALMENTS = {"arrears": ("accrued_instalment", 1.0), "advance": ("prepaid_instalment", -1.0)}


class Annuities:
    """Distinct cells, prepared once for valuing on many bases."""

    def __init__(self, keys: Keys) -> None:
        self._group_lives(keys)
        first, style = factorise([keys["frequency"], keys["escalation"]])
        self.frequency = keys["frequency"][first]
        self.escalation = keys["escalation"][first]
        starts, guarantee_ends, ends = annuity_period(keys)
        guarantee_ends = np.minimum(guarantee_ends, ends)
        self.payments = PaymentPeriod(style, starts, ends, starts, guarantee_ends)
        self.in_force = PaymentPeriod(style, np.zeros_like(starts), ends, starts, guarantee_ends)
        # Escalation counts from the start of payment, and not from now.
        self._from_start = escalated(keys["escalation"], -starts)
        self._alike = {
            "": factorise([style, self.first, np.where(self.joint[self.company, 0], self.company, -1)]),
            "later_": factorise([style, self.first, self.company]),
        }

    def value(self, assumptions: Assumptions, undiscounted: Undiscounted) -> tuple[list[Flow], Factors]:
        """The reserve is Σ payment × discount × the chance that it is made, over every date of payment.

        A deferred annuity pays nothing until it starts, and nothing on earlier death. It bears expenses from now.
        """
        key = (assumptions.life_contingencies, assumptions.annuity_timing, assumptions.expenses)
        return undiscounted.shared(key, lambda: self._flows(assumptions, undiscounted)), {}

    def _flows(self, assumptions: Assumptions, undiscounted: Undiscounted) -> list[Flow]:
        youngest = int(self.age[self.sex != NO_LIFE].min())
        years = max(years_to_extinction(assumptions, youngest), int(self.payments.guarantee_ends.max()))
        chances = undiscounted.once("chances", lambda: self._chances(assumptions, years))
        ahead = np.arange(years)
        expenses = assumptions.expenses
        amounts = escalated(self.escalation[:, None], ahead)
        payments = self._moments(assumptions, amounts, assumptions.annuity_timing, self.frequency)
        costs = expenses.per_policy * (1 + expenses.inflation) ** ahead
        flows = []
        if adjustment := _PART_INSTALMENTS.get(assumptions.annuity_timing):
            amount, sign = adjustment
            flows.append(Flow(PAYMENT["annuities"], amount, DueAtOnce(np.full(len(self.first), sign))))
        for prefix, lives in chances.items():
            annuity = LifeAnnuity(*lives, payments, self.payments, self._from_start, self._alike[prefix])
            flows.append(Flow(PAYMENT["annuities"], f"{prefix}annuity", annuity))
            if expenses.per_policy:
                yearly = self._moments(assumptions, costs, "advance", np.ones_like(self.frequency))
                upkeep = LifeAnnuity(*lives, yearly, self.in_force, 1.0, self._alike[prefix])
                flows.append(Flow(PAYMENT["expenses"], f"{prefix}policies", upkeep))
        return flows

    def _moments(self, assumptions: Assumptions, amounts: Array, timing: str, frequency: Array) -> PaymentMoments:
        """`amounts` are each year's total."""
        years = amounts.shape[-1]
        discount = assumptions.interest.discount(years)[:-1]
        rates = assumptions.interest.rates(years)
        plain, discounted = np.zeros((2, len(self.others) + 2, len(frequency), years))
        for per_year in set(frequency.tolist()):
            times, shares = payment_times(timing, per_year)
            powers = shares * times ** np.arange(len(plain))[:, None]
            plain[:, frequency == per_year] = powers.sum(axis=1)[:, None, None]
            discounted[:, frequency == per_year] = (powers @ (1 + rates) ** -times[:, None] * discount)[:, None]
        return PaymentMoments(plain * amounts, discounted * amounts)

    def _group_lives(self, keys: Keys) -> None:
        held = [
            (keys[sex], keys[age], kind_of_life(number, keys[sex]))
            for number, (age, sex) in enumerate(LIVES)
            if (keys[sex] != NO_LIFE).any() or sex == "sex"
        ]
        sex, age, kind = map(np.concatenate, zip(*held, strict=True))
        multiple = np.r_[keys["mortality_multiple"], np.ones(len(sex) - len(keys["product"]))]
        distinct, life = factorise([sex, age, multiple, kind])
        self.kind = kind[distinct]
        self.multiple = multiple[distinct] if (multiple != 1).any() else None
        self.sex = sex[distinct]
        self.age = age[distinct]
        lives = life.reshape(len(held), -1)
        joint = NEEDS_EVERY_LIFE[keys["product"]]
        first, self.company = factorise([joint.astype(int), *lives[1:]])
        # Each cell's first life; and for each company of other lives, who they are and whether all must live.
        self.first = lives[0]
        self.others = lives[1:, first]
        self.joint = joint[first, None]
        self.survivors = len(held) > 1 and REVERTS[keys["product"]].any()

    def _chances(self, assumptions: Assumptions, years: int) -> dict[str, tuple[Survival, Survival]]:
        """That the full annuity is being paid; and, as `later_`, that the first life has died and another has not."""
        there = self.sex != NO_LIFE
        alive, dying = np.zeros((2, len(self.sex), years))
        multiple = None if self.multiple is None else self.multiple[there]
        rates = death_rates(assumptions, self.kind[there], self.age[there], years, multiple=multiple)
        alive[there] = survival(rates)[:, :-1]
        dying[there] = alive[there] * rates
        others = [[alive[life], -dying[life]] for life in self.others]
        needed = [np.ones((len(self.joint), years))]
        for life, other in zip(self.others, others, strict=True) if self.joint.any() else ():
            must = self.joint & there[life, None]
            needed = both(needed, [np.where(must, other[0], 1.0), other[1] * must])
        chances = {"": (Survival([alive, -dying], self.first), Survival(needed, self.company))}
        if self.survivors:
            any_other = others[0] if len(others) == 1 else complement(both(*map(complement, others)))
            chances["later_"] = (Survival([1 - alive, dying], self.first), Survival(any_other, self.company))
        return chances
