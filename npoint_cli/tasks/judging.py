"""The options that say how a pocket is judged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from npoint_cli.reports.tolerance import Tolerance
from npoint_cli.tasks.outcome import is_page
from npoint_cli.tasks.request import Request, listed, names, option, output, rate, text


def tolerances(given: Any) -> Tolerance | None:
    """Reads a rate, or several of RATE and ITEM=RATE, or a mapping from items to rates."""
    general = None
    by_item = {}
    for entry in given.items() if isinstance(given, Mapping) else listed(given):
        item, value = (
            entry if isinstance(entry, tuple) else entry.rpartition("=")[::2] if isinstance(entry, str) else ("", entry)
        )
        if item:
            by_item[str(item).strip()] = rate()(value)
        else:
            general = rate()(value)
    return None if general is None and not by_item else Tolerance(general, by_item)


@dataclass(kw_only=True)
class WithTolerance(Request):
    tolerance: Tolerance | None = option(tolerances)


@dataclass(kw_only=True)
class Judging(Request):
    by: Sequence[str] = names()
    item: Sequence[str] = names()
    report: str | None = output()
    id_column: str | None = option(text)
    # The column that is multiplied by the weights, in place of a column of them.
    scale: str | None = option(text)

    @property
    def charts(self) -> bool:
        """Only for a page or a chart is the book's distribution kept."""
        return is_page(self.report)
