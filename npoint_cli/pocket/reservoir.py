"""The candidates of an in-force file, drawn as it streams past: a reservoir sample.

A policy's random number is a hash of its own figures, so neither row order nor file format changes the draw.
"""

import zlib
from collections.abc import Sequence

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, factorise
from npoint_cli.inforce.labels import Label
from npoint_cli.inforce.policies import DEFAULTS, Policies
from npoint_cli.pocket.calibrated.draw import Draw, made_certain

_FIGURES = sorted(set(DEFAULTS) - {"group", "line", "formula", "years_to_start", "calendar_shift"})
# 2⁶⁴ ÷ the golden ratio: the multiplier of Knuth's Fibonacci hashing.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
# Newcomers are sorted in once they are this many times the reservoir, as sorting is the slow step.
_BACKLOG = 3


def _hashed(bits: Array) -> Array:
    """Evenly spread 64-bit numbers from any others."""
    for _ in range(2):
        bits = bits * _MULTIPLIER
        bits ^= bits >> np.uint64(32)
    return bits


def _random_numbers(policies: Policies, seed: int) -> Array:
    """In (0, 1), and equal only for identical policies. A column left out counts as its default."""
    total = np.full(len(policies), seed, np.uint64)
    for name in _FIGURES:
        if name in policies:
            bits = np.add(policies[name], 0.0, dtype=float).view(np.uint64)
            mixed = _hashed((bits ^ (bits >> np.uint64(32))) + np.uint64(zlib.crc32(name.encode())))
            total += mixed * (policies[name] != DEFAULTS[name])
    return ((_hashed(total) >> np.uint64(12)) + 0.5) / 2.0**52


def draw_of(policies: Policies) -> Draw:
    """The stratified draw among these policies, which must have their random numbers."""
    amount = policies.main_amount
    size = policies.multiplier * (amount + np.abs(policies["bonus"]))
    return Draw(policies["group"], policies["random"], size, amount)


class Reservoir:
    """Holds the policies that rank best so far. Identical ones become one row, with their `merged_weight`."""

    def __init__(self, seed: int, wanted: int = tuning.SAMPLE) -> None:
        self._seed = seed
        self._size = tuning.RESERVOIR * wanted // tuning.SAMPLE
        self._parts: list[Policies] = []
        self._labels: dict[int, Label] = {}
        # For each stratum that is full: the two keys, the amount and minus the amount that a newcomer must reach.
        self._thresholds: dict[Label, Array] = {}

    def _quota(self, strata: int) -> int:
        return int(np.clip(self._size // strata, *tuning.RESERVOIR_PER_STRATUM))

    def screened(self, policies: Policies, labels: Sequence[Label], is_certain: Array | None = None) -> Policies:
        """Those of a batch that may yet be drawn. Thresholds only tighten, so any thread may ask at any time."""
        random = _random_numbers(policies, self._seed)
        random = random if is_certain is None else made_certain(random, is_certain)
        policies = policies.but(random=random, merged_weight=policies["weight"])
        draw = draw_of(policies)
        keys = (*draw.keys(), draw.amount, -draw.amount)
        thresholds = np.array([self._thresholds.get(label, np.full(len(keys), np.inf)) for label in labels]).T
        passed = np.zeros(len(policies), bool)
        for key, threshold in zip(keys, thresholds, strict=True):
            passed |= key <= threshold.take(draw.stratum)
        policies = policies.take(np.flatnonzero(passed))
        # The first batches come before any threshold.
        if len(policies) > _BACKLOG * tuning.RESERVOIR:
            return policies.take(np.flatnonzero(draw_of(policies).may_rank(self._quota(len(labels)))))
        return policies

    def add(self, policies: Policies, labels: Sequence[Label], numbers: Array) -> None:
        """`numbers` are the whole book's numbers for the batch's strata."""
        self._labels.update(zip(numbers.tolist(), labels, strict=True))
        self._parts.append(policies.but(group=numbers[policies["group"]]))
        if sum(map(len, self._parts[1:])) > _BACKLOG * tuning.RESERVOIR:
            self.drawn()

    def drawn(self) -> Policies:
        """The policies that rank best so far, with identical ones merged."""
        policies = Policies.join(self._parts)
        quota = self._quota(len(self._labels))
        if len(policies):
            first, distinct = factorise([policies["group"], policies["random"]])
            policies = policies.take(first).but(merged_weight=np.bincount(distinct, policies["merged_weight"]))
            policies = policies.take(np.flatnonzero(draw_of(policies).ranks() <= quota))
            self._tighten(draw_of(policies), quota)
        self._parts = [policies]
        return policies

    def _tighten(self, draw: Draw, quota: int) -> None:
        keys = draw.keys()
        for stratum, start, count in zip(*np.unique(draw.stratum, return_index=True, return_counts=True), strict=True):
            rows = slice(start, start + count)
            places = quota + int(draw.is_certain[rows].sum())
            if count >= places:
                last_drawn = [np.partition(key[rows], places - 1)[places - 1] for key in keys]
                extremes = [draw.amount[rows].min(), -draw.amount[rows].max()]
                self._thresholds[self._labels[stratum]] = np.array(last_drawn + extremes)
