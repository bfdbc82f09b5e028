"""The parts of a page. Each holds plain text and figures, and templates/blocks.html has a macro of its name."""

import base64
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np

from npoint_cli.common.arrays import Sheet
from npoint_cli.files.output.cells import height, values_of
from npoint_cli.files.output.shown import decimal_places
from npoint_cli.reports.figures import Chart, render

_WORDS = {
    "pv_benefits": "present value of benefits",
    "pv_bonuses": "present value of bonuses",
    "pv_expenses": "present value of expenses",
    "pv_premiums": "present value of premiums",
    "pv_recoveries": "present value of recoveries",
    "pv_reinsurance_premiums": "present value of reinsurance premiums",
    "net_reserve": "reserve net of reinsurance",
    "risk_margin": "risk margin",
    "error_pct": "error, %",
    "bound_pct": "bound, %",
    "change_bound_pct": "bound, % of change",
    "policy_id": "policy",
    "sha256": "SHA-256",
}
# These are plain words once their underscores are spaces. Any other name may be the user's, and stays as it is.
_JOINED = (
    "sum_assured net_premium unearned_premium floor_adjustment net_outgo claim_expenses present_value entry_age "
    "modal_premium scenario_weight change_interest change_mortality change_expenses change_lapse change_other "
    "change_lower change_upper"
)
_WORDS |= {name: name.replace("change_", "change: ").replace("_", " ") for name in _JOINED.split()}


def worded(name: str) -> str:
    """One of our names as words, such as "present value of benefits" for pv_benefits."""
    return _WORDS.get(name, name)


# ---- The parts of a page. Each holds plain text and figures, and templates/blocks.html has a macro of its name


_ROWS = 2000
# Text longer than any word, such as a checksum or a path, may break anywhere.
_LONGEST_WORD = 28
# A table with more columns than this needs smaller print to fit on A4.
_PRINTED_COLUMNS = 9
# The columns whose cells are the names of items.
_OF_ITEMS = ("item", "total of")
# A percentage or a small figure is shown to this many decimals at most, and to three significant figures.
_MOST_DECIMALS = 4


@dataclass
class Verdict:
    # A qualified verdict holds for what it covers, but not for something else on the page.
    kind: Literal["good", "qualified", "bad", "open"]
    headline: str
    evidence: Sequence[str] = ()
    # Among several: what this one is about, and the page that has its evidence.
    subject: str = ""
    link: str = ""


@dataclass
class Verdicts:
    """Several verdicts, with one line for each."""

    rows: Sequence[Verdict]


@dataclass
class Heading:
    text: str
    level: int = 3


@dataclass
class Paragraph:
    text: str


@dataclass
class Cards:
    """A few headline figures, by their labels."""

    figures: Mapping[str, str]


@dataclass
class Facts:
    entries: Mapping[str, str]


@dataclass(eq=False)
class Picture:
    chart: Chart
    description: str
    height: float

    def __post_init__(self) -> None:
        # Gives the chart as a PNG. A job replaces this, so that it is drawn while later steps run.
        self.draw: Callable[[], bytes] = partial(render, self.chart, "png", (9, self.height))

    @cached_property
    def encoded(self) -> str:
        """The chart as a PNG in base 64, to be embedded in the page."""
        return base64.b64encode(self.draw()).decode()


@dataclass
class ShownColumn:
    heading: str
    cells: list[str]
    is_numeric: bool

    def style(self, row: int) -> str:
        """The class of one cell, which says where it may break. A figure never does."""
        cell = self.cells[row]
        if self.is_numeric:
            return "number"
        if max(map(len, cell.split()), default=0) > _LONGEST_WORD:
            return "long"
        return "short" if len(cell) <= _LONGEST_WORD else "words"


def _shown(value: Any, places: int, is_share: bool) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if is_share or places > _MOST_DECIMALS:
        places = int(np.clip(2 - np.floor(np.log10(abs(value) or 100)), 0 if is_share else 2, _MOST_DECIMALS))
    return f"{value:z,.{places}f}"


@dataclass
class Listing:
    """With a `summary`, it is folded away under that on a screen, unless it `is_open`."""

    sheet: Sheet
    summary: str = ""
    is_open: bool = False
    # Whether it is among a page's main figures, and so is in larger print.
    is_main: bool = False

    @property
    def is_wide(self) -> bool:
        return len(self.sheet) > _PRINTED_COLUMNS

    @property
    def rows_left_out(self) -> int:
        return max(height(self.sheet) - _ROWS, 0)

    def columns(self) -> list[ShownColumn]:
        """Money is shown to the penny, and a percentage or anything small to three significant figures."""
        columns = []
        for name, column in self.sheet.items():
            values = values_of(column)[:_ROWS]
            values = list(map(worded, values)) if name in _OF_ITEMS else values
            is_share = "%" in name or name.endswith("_pct")
            places = decimal_places(values)
            is_numeric = not any(isinstance(value, str | bool) for value in values)
            columns.append(ShownColumn(worded(name), [_shown(value, places, is_share) for value in values], is_numeric))
        return columns


PagePart = Verdict | Verdicts | Heading | Paragraph | Cards | Facts | Picture | Listing
