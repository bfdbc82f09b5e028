"""Features for each year's net cash flow, on a few made-up bases and in the manner of either projection."""

from itertools import cycle

import numpy as np

from npoint_cli.basis.model import Assumptions, Basis
from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.common.parallel import with_progress
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.policies import Policies
from npoint_cli.pocket.features.family import flow_bases
from npoint_cli.pocket.maturities import years_to_maturity
from npoint_cli.products import HAS_TERM
from npoint_cli.valuation.items import net_outgo
from npoint_cli.valuation.yearly.engine import Engine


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
