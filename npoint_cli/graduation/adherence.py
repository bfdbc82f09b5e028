"""The usual tests of a graduation's fit and smoothness."""

import math

import numpy as np
from scipy import special

from npoint_cli.common.arrays import Array, Sheet


def _runs_probability(positive: int, negative: int, runs: int) -> float:
    """Stevens's test: the chance of so few runs of positive signs, if their order is random."""
    if not positive:
        return 1.0

    def log_choose(n: int, k: Array | int) -> Array:
        return special.gammaln(n + 1) - special.gammaln(np.add(k, 1)) - special.gammaln(np.subtract(n + 1, k))

    counts = np.arange(1, runs + 1)
    ways = (
        log_choose(positive - 1, counts - 1)
        + log_choose(negative + 1, counts)
        - log_choose(positive + negative, positive)
    )
    return min(float(np.exp(ways).sum()), 1.0)


def adherence(crude: Array, graduated: Array, exposure: Array | None, freedom: float) -> dict[str, float]:
    """`crude` is NaN where there is no observation. `freedom` is the number of parameters, in effect."""
    seen = ~np.isnan(crude)
    deviation = (crude - graduated)[seen]
    figures = {
        "observations": float(seen.sum()),
        "effective_parameters": freedom,
        "sum_of_squared_deviations": float(deviation @ deviation),
    }
    rates = graduated[seen]
    spare = seen.sum() - freedom
    if exposure is not None and ((rates > 0) & (rates < 1)).all() and spare > 1e-6:
        chi_square = float(exposure[seen] @ (deviation**2 / (rates * (1 - rates))))
        figures |= {
            "chi_square": chi_square,
            "degrees_of_freedom": spare,
            "chi_square_probability": special.chdtrc(spare, chi_square),
        }
    signs = deviation[np.abs(deviation) > 1e-12 * np.abs(graduated).max()] > 0
    positive = int(signs.sum())
    negative = int((~signs).sum())
    runs = int((np.diff(signs.astype(int), prepend=0) > 0).sum())
    both_tails = min(2 * special.bdtr(min(positive, negative), len(signs), 0.5), 1.0) if len(signs) else 1.0
    figures |= {
        "positive_deviations": positive,
        "negative_deviations": negative,
        "signs_probability": both_tails,
    }
    figures |= {"positive_runs": runs, "runs_probability": _runs_probability(positive, negative, runs)}
    for name, series in (("crude", crude), ("graduated", graduated)):
        figures[f"squared_third_differences_{name}"] = float(np.nansum(np.diff(series, 3) ** 2))
    return {name: float(value) for name, value in figures.items() if math.isfinite(value)}


def statistics_sheet(figures: dict[str, float]) -> Sheet:
    """Named figures as the columns statistic and value."""
    return {"statistic": list(figures), "value": list(figures.values())}
