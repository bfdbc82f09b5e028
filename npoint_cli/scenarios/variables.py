"""One economic variable on every scenario, and what its figures mean."""

import re
from dataclasses import dataclass

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.files.formats.header import words_of

READINGS = {
    "level": "an index level",
    "growth": "growth factors",
    "return": "returns",
    "rate": "a rate of interest",
    "deflator": "deflators",
}
DEFLATOR_WORDS = re.compile(r"deflat|disc(ount)?(?!.*rate)\b|discount.?factor|\b(df|zcb)\b")
_RATE_WORDS = re.compile(r"rate|yield|spot|forward|swap|ust(?![a-z])|treasury|inflation|spread")
# One step's correlation with the next is near 1 for a level or a rate, and near 0 for a return.
_PERSISTENT = 0.5
# A year's rate or return, as a fraction, is seldom larger.
_USUAL_RATE = 0.25
# An index starts near 1, or from at least this. What lies between is a rate in per cent.
_LEAST_INDEX = 10
# Scenarios on which a variable's kind is judged.
_JUDGED = 500
# An index that has fallen to nothing counts as this share of the usual one.
_LEAST_LEVEL = 1e-4


@dataclass
class Variable:
    name: str
    reading: str
    # Scenario × year: the index at each year's end, or the rate then, as a fraction.
    yearly: Array
    # Scenario × axis: the logarithms of what 1 would be worth, damped.
    place: Array
    years: float


def _persistence(values: Array) -> float:
    centred = values - values.mean(axis=0)
    centred = centred[:, centred.any(axis=0)]
    if centred.shape[1] < 2:
        return 0.0
    centred /= np.linalg.norm(centred, axis=0)
    return float((centred[:, 1:] * centred[:, :-1]).sum(axis=0).mean())


def likely_reading(name: str, values: Array, per_year: float) -> str:
    """From the figures after time 0. The name settles only what they leave open."""
    values = values[:_JUDGED]
    start = float(np.median(values[:, 0]))
    named_rate = bool(_RATE_WORDS.search(name.casefold()))
    near_one = abs(start - 1) < _USUAL_RATE and values.min() >= 0
    if near_one and DEFLATOR_WORDS.search(" ".join(words_of(name))):
        return "deflator"
    if _persistence(values) < _PERSISTENT and start < _LEAST_INDEX:
        return "growth" if near_one else "rate" if named_rate and "return" not in name.casefold() else "return"
    if near_one and not named_rate:
        # The growth of cash persists as its rate does, but stays near 1.
        return "growth" if np.quantile(np.abs(values - 1), 0.99) < _USUAL_RATE / per_year else "level"
    return "level" if start >= _LEAST_INDEX and not named_rate else "rate"


def unit_of(reading: str, values: Array) -> float:
    """100 for returns or rates in per cent, 10,000 for rates in basis points, and otherwise 1."""
    usual = float(np.median(np.abs(values[:_JUDGED])))
    if reading == "rate":
        return 1 if usual < _USUAL_RATE else 100 if usual < 100 * _USUAL_RATE else 10_000
    return 100 if reading == "return" and (usual > _USUAL_RATE or np.quantile(values[:_JUDGED], 0.01) < -1) else 1


def _logarithm(values: Array) -> Array:
    return np.log(np.maximum(values, _LEAST_LEVEL * (np.median(np.abs(values[:_JUDGED, 0])) or 1)))


def variable_of(name: str, reading: str, values: Array, times: Array) -> Variable:
    """`values` are scenario × step, as fractions. `times` are the steps' ends, in years from now."""
    ends = np.unique(np.searchsorted(times, np.arange(1, np.ceil(times[-1] - 1e-6) + 1) + 1e-6) - 1).clip(0)
    damping = (1 - tuning.SCENARIO_DAMPING) ** times[ends]
    if reading == "rate":
        rates = values[:, ends].astype(float)
        cash = np.cumsum(values * np.diff(times, prepend=0), axis=1)[:, ends]
        place = np.hstack([cash * damping, tuning.BOND_DURATION * rates * damping])
        return Variable(name, reading, rates, place, times[-1])
    if reading in ("level", "deflator"):
        index = _logarithm(values[:, ends].astype(float))
    else:
        index = np.cumsum(_logarithm(values + (reading == "return")), axis=1, dtype=float)[:, ends]
    return Variable(name, reading, np.exp(index), index * damping, times[-1])
