"""Whether a book has a policy between anniversaries. A pocket must show that, to get its book's projection."""

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.inforce.policies import MONTH_ROUNDING, Policies
from npoint_cli.inforce.rows import Rows
from npoint_cli.products.annuities import annuity_period

# The column that a pocket is given where its book has such a policy, and its own rows have none.
BOOK_BETWEEN = "book_between_anniversaries"


def is_between_anniversaries(months: Array) -> Array:
    """Whether each policy is, from its months since it started. A blank is not."""
    return np.abs((months + 6) % 12 - 6) > MONTH_ROUNDING


def are_between_anniversaries(policies: Policies) -> Array:
    """An annuity's anniversaries are those of the day on which its payments start."""
    return is_between_anniversaries(policies.months_since_start) | is_between_anniversaries(
        12 * annuity_period(policies)[0]
    )


class AnniversaryReducer:
    is_between = False

    def part(self, rows: Rows) -> bool:
        return self.is_between or bool(are_between_anniversaries(rows.policies).any())

    def add(self, part: bool) -> None:
        self.is_between |= part
