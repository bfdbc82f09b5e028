"""The options that give a period: from an opening date to the valuation date."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from npoint_cli.common import limits
from npoint_cli.common.declarations import DATE
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.files.fields.dates import parse_date
from npoint_cli.inforce.calendar import day_name
from npoint_cli.inforce.reading.layout import Layout, with_options
from npoint_cli.tasks.inputs import Reading
from npoint_cli.tasks.request import option

from_option = partial(option, replace(DATE, read=lambda day: parse_date(str(day))))


@dataclass(kw_only=True)
class OverPeriod(Reading):
    from_: int | None = from_option("The date at which the period starts.")
    as_at: Any = option(DATE, "The date at which the period ends.")

    def prepare(self) -> None:
        self.layout = with_options(self.layout, {"as_at": self.as_at})
        super().prepare()

    def dates(self, longest_years: int = limits.AGE) -> tuple[int, int]:
        """The opening and closing dates, as days since 1970."""
        opening = self.from_
        closing = self.layout.as_at
        if opening is None or closing is None:
            raise UsageError(f"Give the period, with {Option('from_', 'DATE')} and {Option('as_at', 'DATE')}.")
        dates = f"{Option('from_', day_name(opening))} and {Option('as_at', day_name(closing))}"
        if opening >= closing:
            raise UsageError(f"{dates} are in the wrong order. The period must start before it ends.")
        if closing - opening > 366 * longest_years:
            raise UsageError(f"{dates} are more than the limit of {longest_years} years apart. Check both dates.")
        return opening, closing

    @property
    def opening_layout(self) -> Layout:
        return replace(self.layout, as_at=self.from_)
