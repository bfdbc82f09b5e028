"""Whether a model gives a weighted policy its weight × its own result. Every bound rests on that."""

from collections.abc import Mapping

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, refuse, some
from npoint_cli.common.options import Option
from npoint_cli.estimation.weighting import unscaled_remedy
from npoint_cli.outside.pocket_runs import PocketRun
from npoint_cli.outside.results import Item

# Two runs of one model may differ by this share of the figures added, as single precision does.
_SAME_RUN = 1e-6
_MOST_DECIMALS = 8


def _last_place(values: Array) -> float:
    """Half a unit in the last decimal that was saved; or 0 if the figures are not rounded."""
    for decimals in range(_MOST_DECIMALS if values.any() else 0):
        if np.allclose(values, np.round(values, decimals), rtol=1e-13, atol=0):
            return 0.5 * 10.0**-decimals
    return 0.0


def require_base_again(rerun: PocketRun, divisors: Array, weights: Array, base: Mapping[Item, Array]) -> list[str]:
    """Each item must be as near the book's base total as the base run's own rows are. Returns those that were tried.

    `rerun` is as it was read. `weights` and `base` are by row of the book.
    """
    run_weights = weights[rerun.rows]
    faults = dict[str, tuple[float, str]]()
    tried = rerun.only(lambda item: item in base)
    if not tried.items:
        raise DataError(
            f"{rerun.file} has no item of the base run. Give the same results, under the same names.",
            Location(rerun.file),
        )
    for item, values in zip(tried.items, tried.values, strict=True):
        before = base[item][rerun.rows]
        total = base[item].sum()
        rounding = _last_place(before) * run_weights.sum() + _last_place(values) * (run_weights / divisors).sum()
        allowed = abs(run_weights @ before - total) + rounding + _SAME_RUN * (run_weights @ np.abs(before))
        totals = run_weights @ (values / divisors)
        excess = abs(totals - total) - allowed
        if excess > faults.get(item.name, (0, ""))[0]:
            year = "" if item.year is None else f" in year {item.year}"
            faults[item.name] = (excess, f"{item.name}{year} is {totals:,.8g} against {total:,.8g}")
    if faults:
        raise DataError(
            "the pocket's rerun does not come back to the book's base total: "
            f"{some((told for _, told in faults.values()), 12)}. No bound would hold. Check that it is on the base "
            f"assumptions. If so, the model does not scale those with the weights: {unscaled_remedy()}",
            Location(rerun.file),
        )
    return list(dict.fromkeys(item.name for item in tried.items))


def require_scaled(names: list[str]) -> None:
    """Refuses items that the user's model seems not to have scaled by the weights."""
    if names:
        refuse(
            f"{some(names, 12)}: the change from the base run follows the pocket's weights. That is what an item "
            "looks like when the model does not multiply it by the count of policies, and then the estimate and its "
            f"bound are wrong. Run the pocket on the base assumptions, and give that with {Option('rerun')}."
        )
