"""What a pass over a book hands on: batches of checked policies, and then a few facts about the whole."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import pyarrow as pa

from npoint_cli.basis.model import Rule
from npoint_cli.files.batch import Coded
from npoint_cli.inforce.labels import Label
from npoint_cli.inforce.policies import Policies


@dataclass
class Rows:
    """The good rows of a batch. Their `group` column indexes `labels`."""

    policies: Policies
    labels: list[Label]
    # Their codes in each column that a pocket keeps apart, where the job asks for those and the book has them.
    kept_apart: dict[str, Coded] = field(default_factory=dict)
    # Their IDs, where the job asks for them.
    ids: pa.Array | None = None


class Reducer(Protocol):
    """Gathers one plain value from a book as it streams past."""

    def part(self, rows: Rows) -> Any:
        """Called on any thread, in any order."""

    def add(self, part: Any) -> object:
        """Called on one thread, in the order of the file."""


@dataclass(frozen=True)
class BookFacts:
    file: str
    rows: int
    # By rule of the bases, the policies that it fits.
    rule_counts: dict[Rule, float]
    # The columns on which --where left any rows out.
    filtered_on: list[str]
