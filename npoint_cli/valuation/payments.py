"""Every kind of payment that a policy can give rise to, each declared once.

The items of a valuation, its cash flows and the sign of each are all derived from this table, in both projections.
"""

from enum import IntEnum
from typing import NamedTuple

# The present values that make up the reserve, and the sign with which each enters it.
RESERVE_SIGNS = {"pv_benefits": 1, "pv_bonuses": 1, "pv_expenses": 1, "pv_premiums": -1}


class Due(IntEnum):
    """When a payment falls in a step of the projection, which is a year or a month."""

    START = 0
    # The middle or the end of the step, as the basis's `claims` says.
    DEATH = 1
    END = 2


class Payment(NamedTuple):
    name: str
    # The column of the cash flows that it adds to, and the present value.
    flow: str
    item: str
    # None for an annuity, whose basis gives its timing.
    due: Due | None
    # A further column that shows this part of `flow` by itself.
    subtotal: str | None = None

    @property
    def sign(self) -> int:
        """1 for outgo, and −1 for income."""
        return RESERVE_SIGNS[self.item]

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.flow, self.subtotal) if self.subtotal else (self.flow,)


PAYMENTS = (
    Payment("premiums", "premiums", "pv_premiums", Due.START),
    Payment("claims", "claims", "pv_benefits", Due.DEATH),
    Payment("claim_bonuses", "claims", "pv_bonuses", Due.DEATH),
    Payment("maturities", "maturities", "pv_benefits", Due.END),
    Payment("maturity_bonuses", "maturities", "pv_bonuses", Due.END),
    Payment("surrenders", "surrenders", "pv_benefits", Due.END),
    Payment("surrender_bonuses", "surrenders", "pv_bonuses", Due.END),
    Payment("annuities", "annuities", "pv_benefits", None),
    Payment("expenses", "expenses", "pv_expenses", Due.START),
    Payment("claim_expenses", "expenses", "pv_expenses", Due.DEATH, subtotal="claim_expenses"),
    Payment("maturity_expenses", "expenses", "pv_expenses", Due.END, subtotal="claim_expenses"),
    Payment("commission", "expenses", "pv_expenses", Due.START, subtotal="commission"),
)
PAYMENT = {payment.name: payment for payment in PAYMENTS}
