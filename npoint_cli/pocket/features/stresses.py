"""Features for the cost of a stress, for a floor on a gross premium reserve, and for each year's cash flow."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from npoint_cli.basis.model import Assumptions, Basis
from npoint_cli.basis.stress import Stress
from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import Location
from npoint_cli.common.parallel import with_progress
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.policies import Policies
from npoint_cli.pocket.features.family import flow_bases, office_bases
from npoint_cli.pocket.features.sample import Sample
from npoint_cli.pocket.maturities import years_to_maturity
from npoint_cli.products import HAS_TERM
from npoint_cli.valuation.payments import RESERVE_SIGNS, net_outgo
from npoint_cli.valuation.yearly.engine import Engine

# ---- Features for the cost of a stress, and for a floor on a gross premium reserve
# An adverse stress costs max(0, x) for each policy, where x is the change in its reserve. That is not linear in the
# amounts, so the book's cells cannot give its total. The sample does.


_MADE_UP = Location("calibration")
_HELD = ("surrender_values", "net_premium")
# Only the sign of each policy's change makes it non-smooth, so any sizes of stress would serve.
_MORTALITY = Stress("mortality", _MADE_UP, mortality=(-0.15,), hold=_HELD)
_CATASTROPHE = Stress("catastrophe", _MADE_UP, catastrophe=0.002, hold=())
_MASS_LAPSE = Stress("mass lapse", _MADE_UP, mass_lapse=1 / 3, hold=())
_LAPSE_UP, _LAPSE_DOWN = (Stress("lapse", _MADE_UP, lapse=(change,), hold=()) for change in (0.6, -0.4))
# The reserve's parts, with their signs. The unearned premium is in it only in the monthly projection.
_PARTS = RESERVE_SIGNS | {"unearned_premium": 1}


def _stresses(assumptions: Assumptions, number: int) -> list[Stress]:
    """A mass lapse costs most and is the least smooth, so every basis has it. The others take turns."""
    of_mortality = [[_MORTALITY], [], [_CATASTROPHE], [], [_MORTALITY], []][number % 6]
    return [_MASS_LAPSE, (_LAPSE_UP, _LAPSE_DOWN)[number % 2], *of_mortality] if assumptions.gross else of_mortality


def _parts(sample: Sample, assumptions: Assumptions, number: int) -> dict[Stress | None, Array]:
    """By part and policy: the change in the reserve's parts under each stress; and under None, those parts."""

    stresses = _stresses(assumptions, number)
    bases = [
        Basis("calibration", version)
        for version in (assumptions, *(stress.applied(assumptions) for stress in stresses))
    ]
    before, *after = (
        np.array([sign * items[name] for name, sign in _PARTS.items()]) for items in sample.engine.under_stresses(bases)
    )
    changes = {stress: parts - before for stress, parts in zip(stresses, after, strict=True)}
    return {stress: parts_array.astype(np.float32) for stress, parts_array in [(None, before), *changes.items()]}


def _blends(valued: Sequence[Array], count: int, random: np.random.Generator) -> Array:
    """By blend and policy: further bases at no cost, each between two that were valued, with its parts rescaled."""
    mixes = np.zeros((count, len(valued), len(_PARTS)), np.float32)
    for number, mix in enumerate(mixes):
        second = random.integers(len(valued))
        scale = np.r_[random.normal(1, tuning.PART_SPREAD, len(_PARTS) - 1), tuning.MOST_UNEARNED * random.random()]
        share = random.uniform(0, tuning.MOST_BLEND)
        mix[number % len(valued)] += (1 - share) * scale
        mix[second] += share * scale
    return mixes.reshape(count, -1) @ np.vstack(valued)


def change_features(sample: Sample) -> Array:
    """By feature and policy of the sample: a cost, as a share of its own total and of the costliest stress's.

    They are many, and non-smooth, so single precision is enough.
    """
    bases = office_bases(sample.survey.usual_premium)
    weights = sample.weights.astype(np.float32)
    sample.engine.prepare(Basis("calibration", bases[0]))
    valued = with_progress("Valuing the stresses", lambda n: _parts(sample, bases[n], n), range(len(bases)))
    random = np.random.default_rng(tuning.SEED)
    changes = {}
    for stress in dict.fromkeys(stress for by_stress in valued for stress in by_stress):
        stress_changes = [by_stress[stress] for by_stress in valued if stress in by_stress]
        changes[stress] = _blends(stress_changes, tuning.BLENDS * len(stress_changes), random)
    reserves = changes.pop(None)
    # Those who gain from lighter mortality are those who lose from heavier.
    costs = [np.maximum(change, 0, out=change) for change in (*changes.values(), -changes[_MORTALITY])]
    largest = max(np.median(np.abs(cost @ weights)) for cost in costs) or 1.0
    for cost in costs:
        cost_size = np.maximum(np.abs(cost @ weights), tuning.LEAST_COST * largest)
        scale = np.hypot(1 / np.maximum(largest, cost_size), tuning.SINGLE_CHANGE_IMPORTANCE / cost_size)
        cost *= (tuning.CHANGE_IMPORTANCE * scale / math.sqrt(len(cost) * len(costs)))[:, None]
    if not bases[0].gross:
        return np.vstack(costs)
    benefits = np.mean([abs(by_stress[None][0] @ weights) for by_stress in valued]) or 1.0
    floors = np.minimum(reserves, 0, out=reserves)
    floors *= -tuning.GROSS_FLOOR_IMPORTANCE / benefits / math.sqrt(len(reserves))
    return np.vstack([*costs, floors])


def _at_anniversaries(policies: Policies) -> Policies:
    """Each is moved to the anniversary from which the yearly projection ends it in the same year as the monthly one."""
    duration = policies["duration"]
    moved = np.where(HAS_TERM[policies["product"]], policies["term"] - years_to_maturity(policies), duration)
    return policies.but(duration=np.where(duration < 0, moved, np.maximum(moved, 0)))


def flow_features(candidates: Policies, sample: Policies, usual_premium: float, precision: type) -> tuple[Array, Array]:
    """A year's net flow as a share of the largest year's: by candidate and feature, and for the weighted sample."""
    timings = [(candidates, sample)]
    if not np.array_equal((moved := _at_anniversaries(sample))["duration"], sample["duration"]):
        timings.append((_at_anniversaries(candidates), moved))
    engines = [
        (Engine(Book.by_policy(by_policy)), Engine(Book.of(whole.but(group=np.zeros(len(whole), np.intp)), [()])))
        for by_policy, whole in timings
    ]

    def shares(case: tuple[tuple[Engine, Engine], Assumptions]) -> Array:
        """The last row is the sample's."""
        policy_flows, whole = (engine.cash_flows(Basis("calibration", case[1]), discounted=False) for engine in case[0])
        total = net_outgo(whole)
        # The premiums may all but cancel the outgo on this basis, and yet not on the user's.
        largest = max(np.abs(total).max(), tuning.LEAST_NET_FLOW * whole["premiums"].max()) or 1
        years = min(total.shape[1], policy_flows["premiums"].shape[1], tuning.FLOW_YEARS + 1)
        return (np.vstack([net_outgo(policy_flows)[:, :years], total[:, :years]]) / largest).astype(
            precision, copy=False
        )

    parts = with_progress("Projecting cash flows", shares, list(zip(cycle(engines), flow_bases(usual_premium))))
    flows = np.hstack(parts)
    flows *= tuning.FLOW_IMPORTANCE / np.sqrt(len(parts))
    return flows[:-1], flows[-1].astype(float)
