"""Actual against expected as a sheet, and the basis that its credibility estimates imply."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import yaml

from npoint_cli.arrays import Array, Sheet
from npoint_cli.basis.model import Basis
from npoint_cli.diagnostics import Location, note
from npoint_cli.errors import DataError, UsageError, quoted
from npoint_cli.files.fields.numbers import parse_number
from npoint_cli.graduation.credibility import Prior, estimated_prior, poisson_interval
from npoint_cli.graduation.exposure import Experience, claim_size
from npoint_cli.inforce.labels import label_columns
from npoint_cli.options import Option

_CREDIBILITY = ("z", "estimate", "estimate_lower", "estimate_upper")


def priors_from(texts: Sequence[str], found: Experience) -> list[Prior]:
    """With none named, the gamma prior is estimated if the groups allow."""
    priors, found = [], found.in_claims()
    for text in texts or ["estimate"]:
        kind, _, rest = text.partition(":")
        numbers = [number for part in rest.split(",") if (number := parse_number(part)) is not None]
        if text == "estimate":
            prior = None if found.expected is None else estimated_prior(found.actual, found.expected)
            if prior is None and texts:
                raise DataError(
                    "estimating a prior needs expected claims in two groups or more, and a claim. Add "
                    f"{Option('by')}, or give {Option('prior', 'gamma:A,B')}.",
                    Location(found.file),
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


def _posterior(prior: Prior, found: Experience, level: float) -> dict[str, Array]:
    found = found.in_claims()
    size = found.exposure if prior.kind == "beta" else found.expected
    if size is None:
        raise DataError(
            f"a gamma prior needs expected claims. Add a column expected_rate, or {Option('basis', 'BASIS')}.",
            Location(found.file),
        )
    if prior.kind == "beta" and (found.actual > size).any():
        raise DataError(
            "a group has more claims than exposure, which a beta prior cannot explain. Use a gamma prior.",
            Location(found.file),
        )
    return prior.posterior(found.actual, size, level)


def _over(top: Array, bottom: Array | None) -> list[float | None]:
    return (
        [None] * len(top)
        if bottom is None
        else [a / b if b else None for a, b in zip(top.tolist(), bottom.tolist(), strict=True)]
    )


def experience_sheet(found: Experience, priors: Sequence[Prior], level: float, total: bool) -> Sheet:
    """A row for each group and prior, and then one for the total, to which no group's prior applies."""
    count, copies, total = len(found.labels), max(len(priors), 1), total and bool(found.by)

    def rows(values: Array) -> Array:
        return np.r_[np.repeat(values, copies), [values.sum()] * total]

    exposure, actual = rows(found.exposure), rows(found.actual)
    expected = None if found.expected is None else rows(found.expected)
    if expected is None:
        note(f"{found.file} has no expected_rate and there is no {Option('basis')}, so only the crude rates are given.")
    elif ((expected == 0) & (actual > 0)).any():
        note("Some groups have claims where none were expected, and so have no ratio.")
    size = claim_size(rows(found.at_risk), rows(found.at_risk_squared))
    lower, upper = (size * end for end in poisson_interval(actual / size, level))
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
    posteriors, blank = (
        [_posterior(prior, found, level) for prior in priors],
        [None] * (total + count * (not priors)),
    )
    columns["prior"] = [prior.name for prior in priors] * count + blank
    columns |= {
        name: [each[name][group] for group in range(count) for each in posteriors] + blank for name in _CREDIBILITY
    }
    labels = [label for label in found.labels for _ in range(copies)] + [("total",) * len(found.by)] * total
    return label_columns(found.by, labels, columns) | columns


def scaled_basis(found: Experience, priors: Sequence[Prior], basis: Basis, parent: str) -> bytes:
    """A basis that extends `parent`, with each sex's mortality scaled by its estimated ratio."""
    if len(priors) != 1 or found.expected is None or not set(found.labels) <= {(), ("M",), ("F",)}:
        raise UsageError(
            f"{Option('write_basis')} needs one {Option('prior')}, and either no {Option('by')} or "
            f"{Option('by', 'sex')}: a basis has one scale for each sex."
        )
    if {life.scale for own in basis.samples for life in own.mortality} - {life.scale for life in basis.usual.mortality}:
        raise UsageError(
            f"{Option('write_basis')} cannot scale a basis whose rules have scales of their own. Edit those by hand."
        )
    ratios = _posterior(priors[0], found, 0.5)["estimate"]
    if priors[0].kind == "beta":
        ratios = ratios * found.exposure / np.where(found.expected, found.expected, 1)
    scales = {}
    for label, ratio in zip(found.labels, ratios.tolist(), strict=True):
        for code, sex, mortality in zip("MF", ("male", "female"), basis.usual.mortality, strict=True):
            if label in ((), (code,)):
                scales[sex] = {"scale": f"{100 * ratio * mortality.scale!r}%"}
    document = {
        "name": f"{basis.name}, scaled to experience",
        "extends": parent,
        "replaces_scale": True,
        "mortality": scales,
    }
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True).encode()
