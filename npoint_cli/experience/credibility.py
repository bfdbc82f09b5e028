"""Actual against expected claims, with intervals and credibility estimates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.common.errors import DataError, Location, UsageError, note, quoted, warn
from npoint_cli.common.options import Option
from npoint_cli.experience.exposure import Experience, claim_size
from npoint_cli.files.fields.numbers import parse_number
from npoint_cli.inforce.rows import label_columns

# ---- Intervals and credibility for counts of claims
# Source: the discussions by Keffer, Hickman and Lew in the Transactions of the Society of Actuaries 17 (1965).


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


# ---- Actual against expected as a sheet, with its credibility estimates


# Where so many claims are expected, there are none about once in 20,000 studies.
_MANY_EXPECTED = 10
_CREDIBILITY = ("z", "estimate", "estimate_lower", "estimate_upper")


def priors_from(texts: Sequence[str], experience: Experience) -> list[Prior]:
    """With none named, the gamma prior is estimated if the groups allow."""
    priors = []
    experience = experience.in_claims()
    for text in texts or ["estimate"]:
        kind, _, rest = text.partition(":")
        numbers = [number for part in rest.split(",") if (number := parse_number(part)) is not None]
        if text == "estimate":
            prior = None if experience.expected is None else estimated_prior(experience.actual, experience.expected)
            if prior is None and texts:
                raise DataError(
                    "estimating a prior needs expected claims in two groups or more, and a claim. Add "
                    f"{Option('by')}, or give {Option('prior', 'gamma:A,B')}.",
                    Location(experience.file),
                )
            if prior:
                note(
                    f"The prior {prior.name} is estimated from the groups. The intervals take it as known, "
                    "so with few groups they are too narrow."
                )
        elif (
            kind in ("gamma", "beta")
            and len(numbers) == rest.count(",") + 1 == 2
            and min(numbers) > (0 if kind == "gamma" else -1)
        ):
            prior = Prior(kind, *numbers)
        else:
            raise UsageError(
                f"{Option('prior')} {quoted(text)}: write estimate, gamma:SHAPE,RATE with both over 0, or beta:P,Q "
                "with both over -1."
            )
        priors += [prior] if prior else []
    return priors


def posterior_of(prior: Prior, experience: Experience, level: float) -> dict[str, Array]:
    """The credibility factor, the estimate and its interval, for each group."""
    experience = experience.in_claims()
    size = experience.exposure if prior.kind == "beta" else experience.expected
    if size is None:
        raise DataError(
            f"a gamma prior needs expected claims. Add a column expected_rate, or {Option('basis', 'BASIS')}.",
            Location(experience.file),
        )
    if prior.kind == "beta" and (experience.actual > size).any():
        raise DataError(
            "a group has more claims than exposure, which a beta prior cannot explain. Use a gamma prior.",
            Location(experience.file),
        )
    return prior.posterior(experience.actual, size, level)


def warn_of_no_claims(experience: Experience) -> None:
    """A study that finds none where it expects many has probably not been given its exits."""
    in_claims = experience.in_claims()
    if in_claims.expected is not None and not in_claims.actual.any() and in_claims.expected.sum() > _MANY_EXPECTED:
        warn(
            f"the study finds no {experience.decrement}s, where about {in_claims.expected.sum():,.0f} are expected. "
            "Check that the file records them.",
            Location(experience.file),
        )


def _over(top: Array, bottom: Array | None) -> list[float | None]:
    return (
        [None] * len(top)
        if bottom is None
        else [a / b if b else None for a, b in zip(top.tolist(), bottom.tolist(), strict=True)]
    )


def experience_sheet(experience: Experience, priors: Sequence[Prior], level: float, total: bool) -> Sheet:
    """A row for each group and prior, and then one for the total, to which no group's prior applies."""
    count = len(experience.labels)
    copies = max(len(priors), 1)
    total = total and bool(experience.by)

    def rows(values: Array) -> Array:
        return np.r_[np.repeat(values, copies), [values.sum()] * total]

    exposure = rows(experience.exposure)
    actual = rows(experience.actual)
    expected = None if experience.expected is None else rows(experience.expected)
    if expected is None:
        note(
            f"{experience.file} has no expected_rate and there is no {Option('basis')}, so only the crude rates are "
            "given."
        )
    elif ((expected == 0) & (actual > 0)).any():
        note("Some groups have claims where none were expected, and so have no ratio.")
    size = claim_size(rows(experience.at_risk), rows(experience.at_risk_squared))
    if experience.is_binomial:
        interval = binomial_interval(actual / size, exposure / size, level)
    else:
        interval = poisson_interval(actual / size, level)
    lower, upper = (size * end for end in interval)
    columns: dict[str, Any] = {
        "exposure": exposure,
        "actual": actual,
        "expected": [None] * len(actual) if expected is None else expected,
    }
    columns |= {
        "ratio": _over(actual, expected),
        "ratio_lower": _over(lower, expected),
        "ratio_upper": _over(upper, expected),
        "rate": _over(actual, exposure),
    }
    posteriors = [posterior_of(prior, experience, level) for prior in priors]
    blank = [None] * (total + count * (not priors))
    columns["prior"] = [prior.name for prior in priors] * count + blank
    columns |= {
        name: [posterior[name][group] for group in range(count) for posterior in posteriors] + blank
        for name in _CREDIBILITY
    }
    labels = [label for label in experience.labels for _ in range(copies)] + [("total",) * len(experience.by)] * total
    return label_columns(experience.by, labels, columns) | columns
