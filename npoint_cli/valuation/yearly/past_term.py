"""A formula's point may have a duration past its term, which no real policy has.

Its factors come from running the recursions on (Perks, J.I.A. 72, 1945). With E the value at the term of 1 on survival
to the point's duration: A = (the maturity value − the assurance since the term) ÷ E, and ä = −(the ä since) ÷ E.
"""

import numpy as np

from npoint_cli.common.arrays import Array


def years_to_project(duration: Array, term: Array) -> Array:
    """A point past its term stands at the term, and looks on to its own duration."""
    return np.abs(term - duration)


def run_on(past_term: Array, pure_endowment: Array) -> tuple[Array, Array]:
    """The multiples of the payments since the term, and of the maturity value. Both are 1 within the term."""
    growth = np.divide(1, pure_endowment, out=np.ones(len(past_term)), where=past_term)
    return np.where(past_term, -growth, 1.0), growth
