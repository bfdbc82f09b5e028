"""Annuities: whose lives they depend on, and what they pay in each year."""

from npoint_cli.common.arrays import Array
from npoint_cli.products.kinds import Annuity, Contracts

ANNUITIES = (
    Annuity("annuity", "life_annuity single_life_annuity immediate_annuity"),
    Annuity("joint_life_annuity", "jla joint_annuity", needs_every_life=True),
    Annuity(
        "last_survivor",
        "ls lsa last_survivor_annuity joint_and_survivor joint_and_last_survivor",
        reverts=True,
    ),
)


def annuity_period(contract: Contracts) -> tuple[Array, Array, Array]:
    """The years from now until payment starts, until its guarantee ends, and until it ends."""
    start = contract["deferment"]
    return start, start + contract["guarantee"], start + contract["annuity_term"]


def escalated(escalation: Array, years_in_payment: Array) -> Array:
    """(1 + e)ᵗ: a year's payments for each 1 of the first year's, after t whole years in payment."""
    return (1 + escalation) ** years_in_payment
