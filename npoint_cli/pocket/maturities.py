"""A book's amounts by the year in which they fall due. These make its cash flows uneven from one year to the next."""

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.policies import Policies, next_monthly_anniversary
from npoint_cli.products import PAYS_ON_MATURITY
from npoint_cli.products.annuities import annuity_period

# Later years are counted with this one.
YEARS = 45
# The name of `off_anniversary` among a book's totals.
OFF_ANNIVERSARY = "maturities off anniversary"


def _by_year(group: Array, groups: int, year: Array, amount: Array) -> Array:
    place = group * (YEARS + 1) + np.clip(year, 0, YEARS).astype(np.intp)
    return np.bincount(place, amount, groups * (YEARS + 1)).reshape(groups, YEARS + 1)


def maturity_profile(book: Book) -> Array:
    """By group and year: the amounts that mature, and the annuities that start, as the yearly projection has them."""
    profile = np.zeros((len(book), YEARS + 1))
    if len(book.assurances):
        keys = book.assurances.keys
        amounts = book.assurances.amounts
        maturing = (amounts["sum_assured"] + amounts.get("bonus", 0)) * PAYS_ON_MATURITY[keys["product"]]
        years = keys["term"] - keys["duration"] + keys.get("years_to_start", 0)
        profile += _by_year(keys["group"], len(book), years, maturing)
    if len(book.annuities):
        starts = annuity_period(book.annuities.with_defaults())[0]
        profile += _by_year(book.annuities.keys["group"], len(book), starts, book.annuities.amounts["annuity"])
    return profile


def years_to_maturity(policies: Policies) -> Array:
    """The year in which the monthly projection ends each term."""
    months, part_month = next_monthly_anniversary(policies.months_since_issue)
    return np.maximum(np.ceil((np.round(12 * policies["term"]) - months + part_month) / 12), 1)


def off_anniversary(policies: Policies, group: Array, groups: int) -> Array:
    """By group and year: what the monthly projection adds to `maturity_profile`, which shares a policy out."""
    left = policies["term"] - policies["duration"]
    rows = np.flatnonzero((left != np.floor(left)) & PAYS_ON_MATURITY[policies["product"]])
    maturing = Policies({name: policies[name][rows] for name in ("product", "term", "duration", "calendar_shift")})
    amount = policies.multiplier[rows] * (policies["sum_assured"][rows] + policies["bonus"][rows])
    group = group[rows]
    whole = np.floor(left[rows])
    later = amount * (left[rows] - whole)
    shared = _by_year(group, groups, whole, amount - later) + _by_year(group, groups, whole + 1, later)
    return _by_year(group, groups, years_to_maturity(maturing), amount) - shared
