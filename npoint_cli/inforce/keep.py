"""The policies that must be in a pocket."""

from collections import Counter

import numpy as np
import pyarrow as pa

from npoint_cli import limits
from npoint_cli.arrays import Array
from npoint_cli.errors import DataError, counted, some
from npoint_cli.files.batch import Batch, Request
from npoint_cli.files.formats.decoding import decode
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.formats.records import unquote
from npoint_cli.files.opening import table_of
from npoint_cli.files.source import Source
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.columns import usual_meaning
from npoint_cli.inforce.identity import id_column, read_ids, trimmed
from npoint_cli.inforce.layout import Layout


class Keep:
    def __init__(self, ids: list[str], origin: str, id_name: str | None = None) -> None:
        self.ids, self.origin, self.id_name = list(dict.fromkeys(ids)), origin, id_name
        self._found: list[str] = []

    @staticmethod
    def read(path: str, layout: Layout, id_name: str | None) -> "Keep":
        """A table with a column of IDs, or a bare list of them, one to a line."""
        source = Source(path)
        lines = [unquote(line).strip() for line in decode(source.read(0, limits.LINE_BYTES)).splitlines()]
        lines = list(filter(None, lines))
        names = {normal_name(line) for line in lines[:20]}
        headed = any(n == normal_name(id_name or "policy_id") or usual_meaning(n) == "policy_id" for n in names)
        if lines and not headed and lines[0].isprintable() and not set(lines[0]) & set(",;|"):
            return Keep(lines, source.name, id_name)
        binding = Binding(table_of(source, layout.secondary.reading, [id_name or "policy_id"]), layout, lenient=True)
        return Keep(read_ids(binding.table, id_column(binding, id_name)), source.name, id_name)

    def column(self, binding: Binding) -> int:
        return id_column(binding, self.id_name)

    def among(self, ids: pa.Array) -> Array:
        from pyarrow import compute

        named = compute.is_in(ids, pa.array(self.ids, pa.string()))
        self._found.extend(ids.filter(named).to_pylist())
        return np.asarray(named)

    def marks(self, batch: Batch, request: Request) -> Array:
        """Which of the batch's good rows are named."""
        return self.among(trimmed(batch.values[request]).filter(pa.array(~batch.bad)))

    def require_all_found(self, file: str) -> None:
        found, self._found = Counter(self._found), []
        if missing := [name for name in self.ids if name not in found]:
            raise DataError(
                f"{self.origin}: {file} lacks {counted(len(missing), 'policy', 'policies')} to keep: "
                f"{some(missing)}. Correct the list."
            )
        if repeated := [name for name in self.ids if found[name] > 1]:
            raise DataError(
                f"{file}: more than one row has the ID {some(repeated)}, which is to be kept. Give each its own."
            )
