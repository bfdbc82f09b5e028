"""Mortgage cover: a term assurance of what is owed on a loan."""

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.products.kinds import Assurance, Contracts, Parameter

_LOAN_RATE = Parameter(
    "loan_rate",
    lowest=0,
    highest=0.5,
    aliases="mortgage_rate loan_interest loan_interest_rate",
    in_percent="mort_int_pc",
    resembles=r"\b(loan|mortgage)\b.*\b(rate|int|interest)\b",
)


def _annuity_certain(years: Array, rate: Array) -> Array:
    level = rate == 0
    return np.where(level, years, -np.expm1(-years * np.log1p(rate)) / np.where(level, 1, rate))


def outstanding_loan(contract: Contracts, years_completed: Array) -> Array:
    """a(n − t) ÷ a(n): what is owed after t of n years of level instalments in arrears. With no interest, 1 − t/n.

    The rate is the effective yearly one, so this holds just after any instalment, however many there are in a year.
    """
    term = contract["term"]
    rate = contract["loan_rate"]
    return _annuity_certain(term - years_completed, rate) / _annuity_certain(term, rate)


ASSURANCES = (
    Assurance(
        "decreasing_term",
        "dta decreasing_term_assurance decreasing_term_insurance mortgage_protection mortgage_term",
        on_death=outstanding_loan,
        with_profits=False,
        parameters=(_LOAN_RATE,),
        steps="loan_frequency",
    ),
)
