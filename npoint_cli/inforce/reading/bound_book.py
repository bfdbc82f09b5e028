"""What the parts of a binding may ask of it. binding.py uses those parts, so they cannot import it."""

from collections.abc import Iterable
from typing import Protocol

from npoint_cli.arrays import Array
from npoint_cli.files.batch import Batch, Request
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.layout import Layout


class BoundBook(Protocol):
    layout: Layout
    name: str
    table: Table

    def stored(self, batch: Batch, name: str) -> Array: ...

    def number(self, batch: Batch, name: str) -> Array: ...

    def code(self, batch: Batch, name: str, used: Array | None = None) -> Array: ...

    def meaning(self, name: str, label: str) -> int | None: ...

    def header(self, name: str) -> str: ...

    def holds(self, name: str) -> bool: ...

    def has(self, name: str) -> bool: ...

    def index(self, name: str) -> int | None: ...

    def our_name(self, name: str) -> str: ...

    def column(self, name: str) -> int: ...

    def requests(self, names: Iterable[str]) -> list[Request]: ...
