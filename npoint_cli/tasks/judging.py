"""The options that say how a pocket is judged."""

from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli.tasks.outcome import is_page
from npoint_cli.tasks.request import Request, names, option, output, rate, text


@dataclass(kw_only=True)
class Judging(Request):
    by: Sequence[str] = names()
    item: Sequence[str] = names()
    tolerance: float | None = option(rate())
    report: str | None = output()
    id_column: str | None = option(text)
    # The column that is multiplied by the weights, in place of a column of them.
    scale: str | None = option(text)

    @property
    def charts(self) -> bool:
        """Only for a page or a chart is the book's distribution kept."""
        return is_page(self.report)
