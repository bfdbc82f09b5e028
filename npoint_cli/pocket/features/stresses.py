"""Features of the default pocket for the adverse stresses, and for each year's cash flow."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from npoint_cli.basis.model import Assumptions, Basis
from npoint_cli.basis.stress import Stress
from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, members_of
from npoint_cli.common.errors import Location
from npoint_cli.common.processes import in_processes
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.policies import Policies
from npoint_cli.pocket.features.family import flow_bases, office_bases
from npoint_cli.pocket.features.sample import Sample
from npoint_cli.pocket.maturities import maturity_profile, off_anniversary, years_to_maturity
from npoint_cli.points.features import SidedFeatures, sides_of
from npoint_cli.products import HAS_TERM
from npoint_cli.valuation.payments import RESERVE_SIGNS, net_outgo
from npoint_cli.valuation.yearly.engine import Engine

# ---- Features for the adverse stresses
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


def _parts(engine: Engine, case: tuple[Assumptions, list[Stress]]) -> list[Array]:
    """By part and policy: the reserve's parts, and then the change in them under each stress."""
    assumptions, stresses = case
    bases = [
        Basis("calibration", version)
        for version in (assumptions, *(stress.applied(assumptions) for stress in stresses))
    ]
    before, *after = (
        np.array([sign * items[name] for name, sign in _PARTS.items()]) for items in engine.under_stresses(bases)
    )
    return [parts.astype(np.float32) for parts in (before, *(parts - before for parts in after))]


def _mixes(count: int, bases: int, random: np.random.Generator) -> Array:
    """By blend, and by basis and part. Each blend is between two bases, with its parts rescaled."""
    scale = random.normal(1, tuning.PART_SPREAD, (count, len(_PARTS)))
    scale[:, -1] = random.uniform(0, tuning.MOST_UNEARNED, count)
    share = random.uniform(0, tuning.MOST_BLEND, (count, 1))
    mixes = np.zeros((count, bases, len(_PARTS)), np.float32)
    blend = np.arange(count)
    mixes[blend, random.permutation(count) % bases] += (1 - share) * scale
    mixes[blend, random.integers(bases, size=count)] += share * scale
    return mixes.reshape(count, -1)


def _blends(valued: Sequence[Array], count: int, products: Sequence[Array], random: np.random.Generator) -> Array:
    """Policy × blend: the change in the reserve on further bases, at no cost. `products` has the rows of each.

    In some blends each product has a basis of its own, as it may in an office.
    """
    parts = np.vstack(valued).T
    common = _mixes(count, len(valued), random)
    is_apart = random.random((count, 1)) < tuning.BLENDS_BY_PRODUCT
    changes = np.empty((len(parts), count), np.float32)
    for rows in products:
        changes[rows] = parts[rows] @ np.where(is_apart, _mixes(count, len(valued), random), common).T
    return changes


def _relative_costs(changes: Sequence[Array], weights: Array) -> Array:
    """Policy × feature: each adverse cost, as a share of its own total and of the costliest stress's."""
    costs = [np.maximum(change, 0, out=change) for change in changes]
    totals = [np.abs(weights @ cost) for cost in costs]
    largest = max(np.median(total) for total in totals) or 1.0
    for cost, total in zip(costs, totals, strict=True):
        size = np.maximum(total, tuning.LEAST_COST * largest)
        scale = np.hypot(1 / np.maximum(largest, size), tuning.SINGLE_CHANGE_IMPORTANCE / size)
        cost *= tuning.CHANGE_IMPORTANCE * scale / math.sqrt(len(total) * len(costs))
    return np.hstack(costs)


def _sided_figures(sample: Sample, parts: Array) -> Array:
    """Policy × figure: what a lapse stress moves, each over its total. `parts` are those of a usual reserve."""
    by_name = dict(zip(_PARTS, parts.astype(float), strict=True))
    by_name["reserve"] = np.sum([by_name[name] for name in RESERVE_SIGNS], axis=0)
    values = [
        importance * by_name[name] / (np.abs(sample.weights * by_name[name]).sum() or 1)
        for name, importance in tuning.SIDED_IMPORTANCE.items()
    ]
    policies = sample.policies
    yearly = maturity_profile(sample.engine.book)
    monthly = yearly + off_anniversary(policies, np.arange(len(policies)), len(policies))
    in_force = (1 - tuning.USUAL_LAPSE) ** np.arange(yearly.shape[1])
    maturities = np.hstack([yearly * in_force, monthly * in_force])
    maturities *= tuning.SIDED_MATURITY_IMPORTANCE / ((sample.weights @ maturities).max() or 1)
    return np.column_stack([*values, maturities])


class StressFeatures(NamedTuple):
    """They are many, and non-smooth, so single precision is enough."""

    # By policy of the sample and feature, and by stratum and feature.
    costs: Array
    cost_totals: Array
    # A book with no premiums has no lapse stresses.
    sided: SidedFeatures | None


def stress_features(sample: Sample) -> StressFeatures:
    """The costs of the made-up stresses, and the figures on either side of those of lapses."""
    bases = office_bases(sample.survey.usual_premium)
    cases = [(assumptions, _stresses(assumptions, number)) for number, assumptions in enumerate(bases)]
    by_case = in_processes("Valuing the stresses", partial(_parts, sample.engine), cases)
    usual_parts = np.mean([parts[0] for parts in by_case], axis=0)
    valued = [dict(zip(case[1], parts[1:], strict=True)) for case, parts in zip(cases, by_case, strict=True)]
    stratum = sample.policies["group"]
    products = members_of(sample.product[stratum], sample.product.max() + 1)
    weights = sample.weights.astype(np.float32)
    random = np.random.default_rng(tuning.SEED)

    def blended(stress: Stress, per_basis: int) -> Array:
        parts = [by_stress[stress] for by_stress in valued if stress in by_stress]
        return _blends(parts, per_basis * len(parts), products, random)

    stresses = dict.fromkeys(stress for by_stress in valued for stress in by_stress)
    changes = {stress: blended(stress, tuning.BLENDS) for stress in stresses}
    # Those who gain from lighter mortality are those who lose from heavier.
    costs = _relative_costs([*changes.values(), -changes[_MORTALITY]], weights)
    strata = members_of(stratum, len(sample.product))
    cost_totals = np.array([sample.weights[rows] @ costs[rows] for rows in strata])
    if not bases[0].gross:
        return StressFeatures(costs, cost_totals, None)
    figures = _sided_figures(sample, usual_parts)
    weighted = (figures * sample.weights[:, None]).astype(np.float32)
    sides = [sides_of(blended(stress, tuning.SIDED_BLENDS)) for stress in (_MASS_LAPSE, _LAPSE_UP, _LAPSE_DOWN)]
    totals = np.vstack([side.T @ weighted for side in sides], dtype=float)
    return StressFeatures(costs, cost_totals, SidedFeatures(np.hstack(sides).__getitem__, figures.__getitem__, totals))


# ---- Features for each year's cash flow


def _at_anniversaries(policies: Policies) -> Policies:
    """Each is moved to the anniversary from which the yearly projection ends it in the same year as the monthly one."""
    duration = policies["duration"]
    moved = np.where(HAS_TERM[policies["product"]], policies["term"] - years_to_maturity(policies), duration)
    return policies.but(duration=np.where(duration < 0, moved, np.maximum(moved, 0)))


def _flow_shares(timings: Sequence[tuple[Engine, Engine]], precision: type, case: tuple[int, Assumptions]) -> Array:
    """Each timing has the candidates and the sample, and the bases take them in turn. The last row is the sample's."""
    number, assumptions = case
    basis = Basis("calibration", assumptions)
    by_policy, whole = (engine.cash_flows(basis, discounted=False) for engine in timings[number % len(timings)])
    total = net_outgo(whole)
    # The premiums may all but cancel the outgo on this basis, and yet not on the user's.
    largest = max(np.abs(total).max(), tuning.LEAST_NET_FLOW * whole["premiums"].max()) or 1
    years = min(total.shape[1], by_policy["premiums"].shape[1], tuning.FLOW_YEARS + 1)
    shares = np.vstack([net_outgo(by_policy)[:, :years], total[:, :years]]) / largest
    return shares.astype(precision, copy=False)


def flow_features(candidates: Policies, sample: Policies, usual_premium: float, precision: type) -> tuple[Array, Array]:
    """A year's net flow as a share of the largest year's: by candidate and feature, and for the weighted sample."""
    timings = [(candidates, sample)]
    if not np.array_equal((moved := _at_anniversaries(sample))["duration"], sample["duration"]):
        timings.append((_at_anniversaries(candidates), moved))
    engines = [
        (Engine(Book.by_policy(by_policy)), Engine(Book.of(whole.but(group=np.zeros(len(whole), np.intp)), [()])))
        for by_policy, whole in timings
    ]
    cases = list(enumerate(flow_bases(usual_premium)))
    parts = in_processes("Projecting cash flows", partial(_flow_shares, engines, precision), cases)
    flows = np.hstack(parts)
    flows *= tuning.FLOW_IMPORTANCE / np.sqrt(len(parts))
    return flows[:-1], flows[-1].astype(float)
