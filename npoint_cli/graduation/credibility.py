"""Intervals and credibility for counts of claims.

Source: the discussions by Keffer, Hickman and Lew in the Transactions of the Society of Actuaries 17 (1965).
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from npoint_cli.common.arrays import Array


def poisson_interval(claims: Array, level: float) -> tuple[Array, Array]:
    """Garwood's exact interval for a Poisson mean, from the gamma distributions of shapes A and A + 1."""
    tail = (1 - level) / 2
    return np.where(claims > 0, special.gammaincinv(np.where(claims > 0, claims, 1), tail), 0.0), special.gammaincinv(
        claims + 1, 1 - tail
    )


def binomial_interval(claims: Array, trials: Array, level: float) -> tuple[Array, Array]:
    """The exact interval for the mean number of claims in n trials: n × quantiles of Beta(A, n − A + 1) and of
    Beta(A + 1, n − A). Clopper and Pearson, Biometrika 26 (1934). More claims than trials get Garwood's.
    """
    tail = (1 - level) / 2
    others = trials - claims
    lower = np.where(claims > 0, special.betaincinv(claims, others + 1, tail), 0.0)
    upper = np.where(others > 0, special.betaincinv(claims + 1, others, 1 - tail), 1.0)
    least, most = poisson_interval(claims, level)
    is_binomial = (others >= 0) & (trials > 0)
    return np.where(is_binomial, trials * lower, least), np.where(is_binomial, trials * upper, most)


@dataclass(frozen=True)
class Prior:
    """gamma(shape a, rate b) on a group's true ratio, or a density ∝ tᵖ(1 - t)^q on its true rate."""

    kind: str
    first: float
    second: float

    @property
    def name(self) -> str:
        return f"{self.kind}:{self.first:.6g},{self.second:.6g}"

    def posterior(self, claims: Array, size: Array, level: float) -> dict[str, Array]:
        """`size` is the expected claims E for a gamma prior, and the trials n for a beta.

        Gamma-Poisson (Keffer): the mean is (a + A)/(b + E), and Z = E/(E + b).
        Beta-binomial (Hickman): it is (A + p + 1)/(n + p + q + 2), and Z = n/(n + p + q + 2).
        """
        tails = np.array([[1 - level], [1 + level]]) / 2
        if self.kind == "gamma":
            shape = self.first + claims
            total = self.second + size
            lower, upper = special.gammaincinv(shape, tails) / total
        else:
            shape = self.first + 1 + claims
            total = self.first + self.second + 2 + size
            lower, upper = special.betaincinv(shape, total - shape, tails)
        return {
            "z": size / total,
            "estimate": shape / total,
            "estimate_lower": lower,
            "estimate_upper": upper,
        }


def estimated_prior(claims: Array, expected: Array) -> Prior | None:
    """The gamma prior of greatest marginal (negative binomial) likelihood. It needs two groups and a claim.

    Its rate is held to the total expected claims: the groups cannot say more than all their data.
    """
    claims = claims[expected > 0]
    expected = expected[expected > 0]
    if len(claims) < 2 or not claims.any():
        return None

    def cost(logs: Array) -> float:
        rate = np.exp(logs[0])
        shape = np.exp(logs.sum())
        log_likelihoods = (
            special.gammaln(shape + claims)
            - special.gammaln(shape)
            - shape * np.log1p(expected / rate)
            - claims * np.log(rate + expected)
        )
        return -float(log_likelihoods.sum())

    overall = np.log(claims.sum() / expected.sum())
    ceiling = np.log(expected.sum())
    start = min(([rate, overall] for rate in ceiling - np.arange(0.5, 25)), key=lambda logs: cost(np.array(logs)))
    bounds = [(ceiling - 30, ceiling), (overall - 10, overall + 10)]
    settings = {"xatol": 1e-7, "fatol": 1e-9, "initial_simplex": np.vstack([start, start - 0.2 * np.eye(2)])}
    logs = optimize.minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=settings).x
    return Prior("gamma", float(np.exp(logs.sum())), float(np.exp(logs[0])))
