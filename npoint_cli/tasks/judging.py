"""The options that say how a pocket is judged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from npoint_cli.common.declarations import COLUMN, Section, ValueType, listed
from npoint_cli.reports.tolerance import Tolerance
from npoint_cli.tasks.outcome import is_page
from npoint_cli.tasks.request import Request, by_option, item_option, option, rate, report_option, switch


def _tolerance(given: Any) -> Tolerance | None:
    """Reads a rate, or several of RATE and ITEM=RATE, or a mapping from items to rates."""
    general = None
    by_item = {}
    for entry in given.items() if isinstance(given, Mapping) else listed(given):
        item, value = (
            entry if isinstance(entry, tuple) else entry.rpartition("=")[::2] if isinstance(entry, str) else ("", entry)
        )
        if item:
            by_item[str(item).strip()] = rate().read(value)
        else:
            general = rate().read(value)
    return None if general is None and not by_item else Tolerance(general, by_item)


tolerance_option = partial(
    option,
    ValueType(
        _tolerance,
        "[ITEM=]RATE",
        "float | str | Sequence[float | str] | Mapping[str, float | str]",
        'It may be by item, as in ["1%", "reserve=0.1%"]. A breach raises ToleranceError.',
        repeats=True,
    ),
    meaning="The largest error allowed, such as 0.1%. A command exits 3 if it is broken.",
    section=Section.JUDGING,
)
cashflows_option = partial(switch, "With {basis}, judge each year's cash flows.", section=Section.JUDGING)
id_option = partial(
    option,
    COLUMN,
    "The column that identifies a policy, if not policy_id; or `line`, to join files by their order.",
    section=Section.RUNS,
)


@dataclass(kw_only=True)
class Judging(Request):
    by: Sequence[str] = by_option()
    item: Sequence[str] = item_option()
    report: str | None = report_option()
    id_column: str | None = id_option()
    scale: str | None = option(
        COLUMN, "The column that holds a scaled pocket's weights, if it cannot be told.", section=Section.RUNS
    )

    @property
    def charts(self) -> bool:
        """Only for a page or a chart is the book's distribution kept."""
        return is_page(self.report)
