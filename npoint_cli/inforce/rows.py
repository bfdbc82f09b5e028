"""What a pass over a book hands on: batches of checked policies with their groups, and then facts about the whole."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from npoint_cli.basis.model import Rule
from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.files.batch import Coded
from npoint_cli.files.fields.numbers import parse_number
from npoint_cli.inforce.policies import Policies

Label = tuple[str, ...]


def label_order(label: Label) -> list[tuple[int, float, str]]:
    """Sorts numbers by size, before any words."""
    numbers = [parse_number(text) for text in label]
    return [(number is None, number or 0, text) for number, text in zip(numbers, label, strict=True)]


def label_columns(by: Sequence[str], labels: Sequence[Label], taken: Iterable[str] = ()) -> Sheet:
    """The labels as columns. One whose name the result needs for itself is called by_NAME."""
    taken = set(taken)
    return {f"by_{name}" if name in taken else name: [label[i] for label in labels] for i, name in enumerate(by)}


def with_whole_book(labels: Sequence[Label]) -> list[Label]:
    """The labels of some groups, and then one for them all. A book that is not grouped has only its own."""
    word = "total"
    while (word,) * len(labels[0]) in labels and labels[0]:
        word = f"({word})"
    return [*labels, (word,) * len(labels[0])] if labels[0] else list(labels)


def with_total(by_group: Array, labels: Sequence[Label]) -> Array:
    """A row for each of the `labels` that `with_whole_book` gave."""
    return np.concatenate([by_group, by_group.sum(axis=0, keepdims=True)])[: len(labels)]


class GroupNumbers:
    """Numbers labels in order of first sight."""

    def __init__(self) -> None:
        self._numbers: dict[Label, int] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    def of(self, labels: Sequence[Label]) -> Array:
        """The number of each label, of shape (labels,)."""
        return np.array([self._numbers.setdefault(label, len(self._numbers)) for label in labels], np.intp)

    def sorted(self) -> tuple[list[Label], Array]:
        """The labels in order, and each number's place in that order."""
        labels = sorted(self._numbers, key=label_order)
        places = np.empty(len(labels), np.intp)
        places[[self._numbers[label] for label in labels]] = np.arange(len(labels))
        return labels, places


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


@dataclass
class RecordedExits:
    ids: pa.Array
    # For each: its status, its place among the declared decrements or −1, its day since 1970 or NaN, and its line.
    kinds: Array
    decrements: Array
    days: Array
    lines: Array

    @staticmethod
    def join(parts: Sequence["RecordedExits"]) -> "RecordedExits":
        none = np.zeros(0, int)
        parts = [RecordedExits(pa.array([], pa.string()), none, none, np.zeros(0), none), *parts]
        names = ("kinds", "decrements", "days", "lines")
        columns = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
        return RecordedExits(pa.concat_arrays([part.ids for part in parts]), *columns)


@dataclass
class Snapshot:
    file: str
    # The policies in force, whose `group` indexes `labels`, and their IDs.
    policies: Policies
    ids: pa.Array
    labels: list[Label]
    exits: RecordedExits
    # Whether its durations come from issue dates, and whether it records exits at all.
    is_dated: bool
    has_statuses: bool
    # The heading of each of our columns that was read from it.
    headings: dict[str, str]
