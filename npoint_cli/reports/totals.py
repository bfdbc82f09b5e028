"""One run's figures by group: a book's, or a pocket's."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from npoint_cli.basis.model import Basis, is_stressed
from npoint_cli.common.arrays import Array
from npoint_cli.inforce.labels import Label
from npoint_cli.valuation.items import CASH_FLOWS, FLOOR, PRESENT_VALUES, net_outgo
from npoint_cli.valuation.results import RequestedOutputs, ValuationResults

CHANGE = "change"
NET_OUTGO = "net_outgo"


@dataclass
class Totals:
    """`sizes` are the totals of absolute values, where they differ from the items."""

    name: str
    labels: Sequence[Label]
    items: dict[str, Array]
    sizes: dict[str, Array]
    varied: dict[str, Any]
    # Items that are reported, and judged, only if they are asked for.
    on_request: Sequence[str] = ()
    # Each flow by group and year, from year 0; and whether they are only for a chart.
    flows: dict[str, Array] = field(default_factory=dict)
    flows_only_charted: bool = False
    # For our own engine.
    basis: Basis | None = None

    @property
    def judged_flows(self) -> list[str]:
        return [] if self.flows_only_charted else list(self.flows)


def outputs_to_judge(cashflows: bool, page: bool) -> RequestedOutputs:
    """What an error report needs of a valuation. A page always charts the flows on the first basis."""
    return RequestedOutputs(flow_months=12 if cashflows or page else None, flows_of_first=not cashflows)


def basis_totals(results: ValuationResults) -> list[Totals]:
    """The figures on each basis, as an error report compares them."""
    runs = []
    stressed = is_stressed(list(results.items))
    for basis, items in results.items.items():
        gross = np.sum([np.abs(items[name]) for name in PRESENT_VALUES], axis=0)
        sizes = dict.fromkeys(("reserve", FLOOR, CHANGE), gross)
        on_request = {CHANGE: results.stress_change(basis)} if stressed else {}
        labels = results.book.labels
        run = Totals(basis.label, labels, items | on_request, sizes, basis.varied, tuple(on_request), basis=basis)
        if flows := results.flows.get(basis):
            run.flows = {name: flows[name] for name in CASH_FLOWS} | {NET_OUTGO: net_outgo(flows)}
            run.flows_only_charted = results.requested.flows_of_first
            if not run.flows_only_charted:
                run.on_request = tuple(run.items)
        runs.append(run)
    return runs
