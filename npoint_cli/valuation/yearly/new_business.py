"""Business that starts some whole years ahead: valued as at its start, and discounted from there."""

from dataclasses import dataclass, replace

import numpy as np

from npoint_cli.basis.interest import Interest
from npoint_cli.basis.model import Assumptions
from npoint_cli.common.arrays import Array
from npoint_cli.valuation.yearly.assurances import Assurances
from npoint_cli.valuation.yearly.schedules import Factors, Flow, Payments, Undiscounted


def years_later(assumptions: Assumptions, years: int) -> Assumptions:
    """The assumptions as they will stand. The coming year's catastrophe, and a mass lapse, are past by then."""
    forwards = assumptions.interest.forwards
    return replace(
        assumptions,
        interest=Interest(forwards[years:] or forwards[-1:]),
        mortality=assumptions.improved(years).mortality,
        expenses=assumptions.expenses.at_prices((1 + assumptions.expenses.inflation) ** years),
        catastrophe=0.0,
        mass_lapse=0.0,
        premium_basis=assumptions.premium_basis and years_later(assumptions.premium_basis, years),
        surrender_basis=assumptions.surrender_basis and years_later(assumptions.surrender_basis, years),
    )


@dataclass
class _Delayed:
    payments: Payments
    years: int
    discount: float

    @property
    def value(self) -> Array:
        return self.payments.value * self.discount

    def yearly(self, discounted: bool) -> Array:
        flows = self.payments.yearly(discounted) * (self.discount if discounted else 1)
        return np.pad(flows, ((0, 0), (self.years, 0)))

    def total(self, amounts: Array, discounted: bool = False) -> Array:
        return np.pad(self.payments.total(amounts, discounted) * (self.discount if discounted else 1), (self.years, 0))


@dataclass
class NewBusiness:
    """No life dies, and no policy lapses, before it starts."""

    at_start: Assurances
    years: int

    def value(self, assumptions: Assumptions, undiscounted: Undiscounted) -> tuple[list[Flow], Factors]:
        """The payments and factors as at the start, with each payment put back by the wait."""
        flows, factors = self.at_start.value(years_later(assumptions, self.years), undiscounted)
        discount = float(assumptions.interest.discount(self.years)[-1])
        return [Flow(flow.kind, flow.amount, _Delayed(flow.payments, self.years, discount)) for flow in flows], factors
