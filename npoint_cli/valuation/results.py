"""The figures of a finished valuation, for reports to lay out."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from npoint_cli.basis.model import Basis
from npoint_cli.common.arrays import Array
from npoint_cli.inforce.book import Book
from npoint_cli.valuation.payments import Items, net_of_reinsurance


@dataclass(frozen=True)
class RequestedOutputs:
    items: bool = True
    # The months in each period of the cash flows, or None for no cash flows.
    flow_months: int | None = None
    # Whether the cash flows are wanted on the first basis alone; or only on those with no stress.
    flows_of_first: bool = False
    flows_unstressed: bool = False
    # Whether to keep the book's cells even if no basis needs them.
    cells: bool = False

    def bases_with_flows(self, bases: Sequence[Basis]) -> Sequence[Basis]:
        if not self.flow_months:
            return ()
        wanted = [basis for basis in bases if not (self.flows_unstressed and basis.unstressed)]
        return wanted[:1] if self.flows_of_first else wanted


ITEMS_ONLY = RequestedOutputs()


@dataclass
class ValuationResults:
    book: Book
    requested: RequestedOutputs
    # Each item has the shape (groups,). If any basis has a floor, all have the floor's item.
    items: dict[Basis, Items]
    # Each flow has the shape (groups, periods), and period 0 is today.
    flows: dict[Basis, Items]
    # Where it was asked for. Each item has the shape (groups, years), and year 0 is today.
    run_off: dict[Basis, Items] = field(default_factory=dict)

    def change_by_year(self, basis: Basis) -> Array:
        """As `stress_change`, in the run-off."""
        return net_of_reinsurance(self.run_off[basis]) - net_of_reinsurance(self.run_off[basis.unstressed or basis])

    def total_reserves(self) -> list[float]:
        return [float(items["reserve"].sum()) for items in self.items.values()]

    def stress_change(self, basis: Basis) -> Array:
        """The reserve less the unstressed one, by group and net of any reinsurance."""
        return net_of_reinsurance(self.items[basis]) - net_of_reinsurance(self.items[basis.unstressed or basis])
