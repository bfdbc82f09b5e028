"""A book at one date, held whole so that it can be matched with the book at another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array
from npoint_cli.inforce.labels import Label
from npoint_cli.inforce.policies import Policies


@dataclass
class RecordedExits:
    ids: pa.Array
    # For each: its status, its day since 1970 or NaN, and its line.
    kinds: Array
    days: Array
    lines: Array

    @staticmethod
    def join(parts: Sequence["RecordedExits"]) -> "RecordedExits":
        """The exits of every part, in turn."""
        parts = [RecordedExits(pa.array([], pa.string()), np.zeros(0, int), np.zeros(0), np.zeros(0, int)), *parts]
        columns = (np.concatenate([getattr(part, name) for part in parts]) for name in ("kinds", "days", "lines"))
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
