"""Features for a contract with formulas: its cost under each kind of stress, and its cash flows.

The family of made-up bases knows nothing of such a contract, so these come from the fitted basis itself. The sizes of
the stresses are made up, and are none of the standard formula's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from npoint_cli.basis.model import Basis, decrements_of
from npoint_cli.basis.stress import Stress, stressed
from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import Location
from npoint_cli.inforce.policies import Policies
from npoint_cli.valuation.by_policy import PolicyEngine
from npoint_cli.valuation.payments import (
    REINSURANCE_SIGNS,
    flow_names,
    flow_signs,
    net_of_reinsurance,
    net_outgo,
    with_every_flow,
)
from npoint_cli.valuation.results import ValuationResults

_MADE_UP = Location("a made-up stress")


def _stresses(basis: Basis) -> Iterator[Stress]:
    def stress(name: str, **changes: object) -> Stress:
        return replace(Stress(name, _MADE_UP, adverse=True), **changes)  # type: ignore[arg-type]

    yield stress("mortality up", mortality=(0.12,))
    yield stress("mortality down", mortality=(-0.16,))
    yield stress("catastrophe", catastrophe=0.002)
    yield stress("mass lapse", mass_lapse=1 / 3)
    yield stress("expenses", expenses=0.08, inflation=0.012, adverse=False)
    yield stress("interest", interest=(-0.008,), adverse=False)
    if any(any(assumptions.lapse) for assumptions in basis.every):
        yield stress("lapse up", lapse=(0.6,))
        yield stress("lapse down", lapse=(-0.4,))
    yield from (stress(f"more {name}", decrements={name: (0.3,)}) for name in decrements_of([basis]))
    for name in dict.fromkeys(name for entries in basis.formulas for name in entries.accounts):
        yield stress(f"a fall in {name}", accounts={name: -0.3}, adverse=False)


def with_made_up_stresses(bases: Sequence[Basis]) -> list[Basis]:
    """The bases, with each that has formulas followed by its stresses."""
    every = []
    for basis in bases:
        every += stressed(basis, list(_stresses(basis)), warns=False) if basis.formulas else [basis]
    return every


def declared_features(candidates: Policies, kept: Policies, book: ValuationResults) -> tuple[Array, Array]:
    """Candidate × feature, and each feature's total over the book less the kept policies."""
    policies = Policies.join([candidates.without("random", "merged_weight", "weight_in_book"), kept])
    engine = PolicyEngine(policies, list(book.items))
    columns = [np.zeros(len(policies))]
    totals = [0.0]

    def add(by_policy: Array, of_book: Array, size: float) -> None:
        columns.extend(by_policy * (size and 1 / size))
        totals.extend(of_book * (size and 1 / size))

    for basis in (basis for basis in book.items if basis.formulas and not basis.unstressed):
        stresses = [each for each in book.items if each.unstressed is basis]
        reserve = net_of_reinsurance(engine.items(basis))
        costs = np.array([book.stress_change(each).sum() for each in stresses])
        for each, cost in zip(stresses, costs, strict=True):
            size = max(abs(cost), tuning.LEAST_DECLARED_COST * np.abs(costs).max()) / tuning.DECLARED_COST_IMPORTANCE
            add((net_of_reinsurance(engine.items(each)) - reserve)[None], np.array([cost]), size)
            # The two sides of a treaty nearly cancel in the cost, and each is reported.
            for name in REINSURANCE_SIGNS if basis.is_reinsured else ():
                total = book.items[each][name].sum()
                add(engine.items(each)[name][None], np.array([total]), abs(total) / tuning.DECLARED_COST_IMPORTANCE)
        names = flow_names(book.items)
        flows = with_every_flow(engine.cash_flows(basis, np.arange(len(policies)), len(policies)), names)
        of_book = {name: flow.sum(axis=0) for name, flow in book.flows[basis].items()}
        signs = flow_signs(basis)
        pairs = [(net_outgo(flows, signs), net_outgo(of_book, signs))]
        pairs += [(flows[name], of_book[name]) for name in basis.payment_items]
        for number, (by_policy, yearly) in enumerate(pairs):
            importance = tuning.DECLARED_FLOW_IMPORTANCE / (np.sqrt(len(pairs)) if number else 1)
            years = min(len(yearly), by_policy.shape[1])
            add(by_policy.T[:years], yearly[:years], np.abs(yearly).max() / importance)
    features = np.array(columns).T
    return features[: len(candidates)], np.array(totals) - features[len(candidates) :].sum(axis=0)
