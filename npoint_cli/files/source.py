"""The bytes of one input, which can be read again from the start even if it is a pipe."""

import contextlib
import copy
import hashlib
import io
import lzma
import os
import stat
import sys
import tempfile
import threading
import weakref
import zipfile
import zlib
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import IO, Any

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, UsageError
from npoint_cli.files import ledger


def _widen(pipe: IO[bytes]) -> None:
    """A pipe holds 64 kB by default, which stalls its writer while we parse."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, limits.MEGABYTE)


def identity_of(status: os.stat_result, path: str | Path) -> Hashable:
    """What two names of one file share. Some of Windows's network drives give every file the number 0."""
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))


class Source:
    """A file, or `-` for standard input. A pipe is copied to a nameless file as it is read."""

    def __init__(self, path: str | Path) -> None:
        self.path = str(path)
        self.name = "standard input" if self.path == "-" else self.path
        # What the readers found, for the manifest.
        self.facts: dict[str, Any] = {}
        self.identity: Hashable | None = None
        self._lock = threading.Lock()
        self._pipe: IO[bytes] | None = None
        self._stamp: tuple[int, int] | None = None
        self._outer: Source | None = None
        self.size: int | None = None
        run = ledger.current.get()
        if run and self.path == "-" and any(source.path == "-" for source in run.sources):
            raise UsageError("Standard input (-) can stand for only one file. Name the other.")
        self._file = self._open()
        self._close = weakref.finalize(self, self._file.close)
        if run:
            run.sources.append(self)
            run.opened(self)

    def _open(self) -> IO[bytes]:
        run = ledger.current.get()
        if run and self.path in run.in_memory:
            self._pipe = io.BytesIO(run.in_memory[self.path])
            self.size = None
            return io.BytesIO()
        try:
            path = run.drafts.get(self.path, self.path) if run else self.path
            file = sys.stdin.buffer if path == "-" else open(path, "rb")  # noqa: SIM115
        except PermissionError as error:
            remedy = "Check that you may read it, and close it in any program that has locked it."
            raise DataError(f"{error.strerror}. {remedy}", Location(self.name)) from None
        except OSError as error:
            raise DataError(f"{error.strerror}. Check the path.", Location(self.name)) from None
        try:
            status = os.fstat(file.fileno())
        except io.UnsupportedOperation:
            status = None
        if status and stat.S_ISREG(status.st_mode):
            self.identity = identity_of(status, self.path)
            if self.path != "-":
                self.size = status.st_size
                self._stamp = (status.st_size, status.st_mtime_ns)
                return file
        _widen(file)
        self._pipe = file
        self.size = None
        return tempfile.TemporaryFile()

    def read(self, offset: int, size: int) -> bytes:
        """Up to `size` bytes from `offset`. Any thread may call this, even on a pipe."""
        with self._lock:
            if self._pipe:
                held = self._file.seek(0, os.SEEK_END)
                while self._pipe and held < offset + size:
                    try:
                        data = self._pipe.read(min(offset + size - held, 4 * limits.MEGABYTE))
                    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError):
                        if not self._outer:
                            raise
                        raise DataError("the zip is damaged. Copy it again.", Location(self.name)) from None
                    held += self._file.write(data)
                    if not data:
                        self._pipe = None
                        self.size = held
            self._reopen()
            self._file.seek(offset)
            return self._file.read(size)

    def chunks(self, size: int) -> Iterator[bytes]:
        """The whole source, `size` bytes at a time."""
        offset = 0
        while data := self.read(offset, size):
            offset += len(data)
            yield data

    def whole(self, most: int, what: str) -> bytes:
        """All of a small file, which is then closed: a folder may hold thousands of bases."""
        data = self.read(0, most + 1)
        if len(data) > most:
            raise DataError(f"{what} may be at most {most >> 20} MB. Is this the right file?", Location(self.name))
        self.facts["sha256"] = hashlib.sha256(data).hexdigest()
        self.size = len(data)
        self._close()
        return data

    def seekable(self) -> IO[bytes]:
        """The file itself, for formats that are read from their end."""
        if self._pipe:
            for _ in self.chunks(4 * limits.MEGABYTE):
                pass
        self._reopen()
        self._file.seek(0)
        return self._file

    def for_library(self) -> str | IO[bytes]:
        """The path of a regular file, which a library reads faster by itself; otherwise our copy."""
        return os.path.abspath(self.path) if self._stamp else self.seekable()

    def member(self, packed: IO[bytes]) -> "Source":
        """A file inside this one. It is read as a pipe is, and its facts are this one's."""
        inner = copy.copy(self)
        inner._pipe = packed
        inner.size = None
        inner._stamp = None
        inner._file = tempfile.TemporaryFile()  # noqa: SIM115
        inner._close = weakref.finalize(inner, inner._file.close)
        inner._outer = self
        return inner

    def rest(self) -> None:
        """Close the file until it is next read: a folder may hold more files than can be open at once."""
        if self._stamp:
            self._close()

    def _reopen(self) -> None:
        if self._file.closed and self._stamp:
            stamp = self._stamp
            self._file = self._open()
            self._stamp = stamp
            self._close = weakref.finalize(self, self._file.close)

    def require_unchanged(self) -> None:
        """Refuse a file that was still being written while it was read."""
        if self._outer:
            self._outer.require_unchanged()
        if self._stamp:
            self._reopen()
            status = os.fstat(self._file.fileno())
            if (status.st_size, status.st_mtime_ns) != self._stamp:
                raise DataError(
                    f"{self.name} changed while it was being read. Run again once it is whole.", Location(self.name)
                )

    def checksum(self) -> str:
        """The SHA-256 of the whole source."""
        if "sha256" not in self.facts:
            digest = hashlib.sha256()
            for data in self.chunks(4 * limits.MEGABYTE):
                digest.update(data)
            self.facts["sha256"] = digest.hexdigest()
            self.rest()
        return str(self.facts["sha256"])
