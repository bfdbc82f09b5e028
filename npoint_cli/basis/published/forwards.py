"""One-year forward rates from a curve as it is quoted."""

import numpy as np

from npoint_cli.common.arrays import Array


def forward_rates(years: Array, rates: Array, kind: str, continuous: bool) -> Array:
    """One-year forward rates, with a constant force of interest across each gap between maturities.

    The logarithm of the accumulation is t·δ(t) for spot rates, and Σ δ × gap for forward rates. It is linear
    across each gap, from time 0 to the first maturity, and on to the end of the last year.
    """
    if not continuous and (not np.ptp(rates) or (kind == "forward" and (np.diff(years, prepend=0) == 1).all())):
        return rates
    force = rates if continuous else np.log1p(rates)
    times = np.r_[0, years]
    growth = np.r_[0, years * force if kind == "spot" else np.cumsum(force * np.diff(times))]
    last_force = (growth[-1] - growth[-2]) / (times[-1] - times[-2])
    ends = np.arange(np.ceil(years[-1]) + 1)
    return np.expm1(np.diff(np.interp(ends, times, growth) + last_force * np.maximum(ends - years[-1], 0)))


def from_par_yields(years: Array, yields: Array) -> Array:
    """Each bond pays y/2 every half-year and is worth 1, so v(n) = (1 − y/2 × Σ v(k) for k < n) ÷ (1 + y/2).

    Yields are linear between maturities, and level outside them. Hull, Options, Futures, and Other Derivatives,
    chapter 4. The result is NaN where no positive price is possible.
    """
    coupons = np.interp(np.arange(1, 2 * np.ceil(years[-1]) + 1) / 2, years, yields) / 2
    discount = [1.0]
    annuity = 0.0
    for coupon in coupons.tolist():
        price = (1 - coupon * annuity) / (1 + coupon)
        discount.append(price if price > 0 else np.nan)
        annuity += price
    yearly = np.array(discount[::2])
    return yearly[:-1] / yearly[1:] - 1


def spots_of_instantaneous(years: Array, forces: Array) -> Array:
    """δ(t) = ∫ f(s) ds ÷ t, by the trapezium rule. Exact if f is linear between maturities, and back to 0."""
    slope = (forces[1] - forces[0]) / (years[1] - years[0]) if len(years) > 1 else 0
    heights = np.r_[forces[0] - slope * years[0], forces]
    return np.cumsum((heights[1:] + heights[:-1]) / 2 * np.diff(years, prepend=0)) / years
