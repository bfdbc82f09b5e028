"""The labels of the groups of --by: their order, their columns in a result, and their numbers across a file."""

from collections.abc import Iterable, Sequence

import numpy as np

from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.files.fields.numbers import parse_number

Label = tuple[str, ...]


def label_order(label: Label) -> list[tuple[int, float, str]]:
    """Sorts numbers by size, before any words."""
    numbers = [parse_number(text) for text in label]
    return [(number is None, number or 0, text) for number, text in zip(numbers, label, strict=True)]


def label_columns(by: Sequence[str], labels: Sequence[Label], taken: Iterable[str] = ()) -> Sheet:
    """The labels as columns. One whose name the result needs for itself is called by_NAME."""
    taken = set(taken)
    return {f"by_{name}" if name in taken else name: [label[i] for label in labels] for i, name in enumerate(by)}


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
