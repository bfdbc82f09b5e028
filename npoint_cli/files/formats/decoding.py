"""Compressed or encoded bytes to UTF-8."""

import codecs
import gzip
import re
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, UsageError, note
from npoint_cli.common.options import Option
from npoint_cli.files.source import Source

WINDOWS = "cp1252"
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", WINDOWS)
# An accented letter in UTF-8. Nobody writes these pairs, such as Ã©, in Windows-1252.
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]")
# The bytes of the longest character in any of the encodings.
_LONGEST_CHARACTER = 4


def _is_ascii(data: bytes) -> bool:
    return data.isascii() and b"\0" not in data


def _encoding_of(data: bytes) -> str:
    if _is_ascii(data):
        return "utf-8"
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8-sig"
    import chardet  # it is slow to import

    found = chardet.detect(data, max_bytes=len(data), compat_names=False, include_encodings=_ENCODINGS)
    return found["encoding"] or WINDOWS


def decode(data: bytes, name: str | None = None) -> str:
    """A small file as text. If it has a `name`, the user is told when it is not Unicode."""
    encoding = _encoding_of(data)
    if name and encoding == WINDOWS:
        note(f"{name} is not UTF-8, and is read as Windows-1252.")
    return data.decode(encoding, "replace")


class _Cursor:
    """A reader with its own place in a source, since several passes may be under way at once."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.offset = 0

    def read(self, size: int) -> bytes:
        data = self._source.read(self.offset, size)
        self.offset += len(data)
        return data


class Utf8Stream:
    """A source's text as chunks of UTF-8. Unless it is stated, the first chunk that is not ASCII gives the encoding."""

    def __init__(self, source: Source, stated: str | None) -> None:
        self.source = source
        self.compressed = source.read(0, 2) == b"\x1f\x8b"
        self._found: str | None = None
        self._stated = None
        if stated:
            try:
                b"x".decode(stated, "ignore")
            except LookupError:
                raise UsageError(f"{Option('encoding', stated)} is not known. Try cp1250 or utf-8.") from None
            self._stated = codecs.lookup(stated).name

    @property
    def encoding(self) -> str:
        return self._found or self._stated or "utf-8"

    @property
    def is_taken_as_windows(self) -> bool:
        return self._found == WINDOWS and not self._stated

    def chunks(self, size: int) -> Iterator[tuple[bytes, int]]:
        """Each chunk, with how much of the source has been read."""
        decoder = None
        for number, (data, done) in enumerate(self._unpacked(size)):
            if decoder is None and not _is_ascii(data):
                self._found = self._found or self._choose(_encoding_of(data))
                decoder = codecs.getincrementaldecoder(self._found)()
            locate = partial(self._place, size, number)
            yield self._as_utf8(decoder, data, locate) if decoder else data, done
        if decoder:
            self._as_utf8(decoder, b"", lambda _: Location(self.source.name))

    def _choose(self, found: str) -> str:
        """One stated code page serves all the files of a run, so it gives way to a file's own byte order mark."""
        return self._stated if self._stated and found in ("utf-8", WINDOWS) else found

    def _place(self, size: int, chunk: int, offset: int) -> Location:
        """The line of a byte in one chunk. It is wanted only for an error, so the earlier chunks are read again."""
        chunks = (data for data, _ in self._unpacked(size))
        earlier = sum(data.count(b"\n") for data in islice(chunks, chunk))
        return Location(self.source.name, 1 + earlier + next(chunks).count(b"\n", 0, offset))

    def _as_utf8(self, decoder: codecs.IncrementalDecoder, data: bytes, locate: Callable[[int], Location]) -> bytes:
        remedy = f"Save it again as UTF-8, or check {Option('encoding')}."
        if self.is_taken_as_windows and (letter := _UTF8_LETTER.search(data)):
            raise DataError(f"this line is UTF-8, and some others are not. {remedy}", locate(letter.start()))
        try:
            return decoder.decode(data, final=not data).encode()
        except UnicodeError as error:
            message = f"this is not text in {self.encoding}, or it is cut off. {remedy}"
            raise DataError(message, locate(getattr(error, "start", 0))) from None

    def _unpacked(self, size: int) -> Iterator[tuple[bytes, int]]:
        cursor = _Cursor(self.source)
        file = gzip.GzipFile(fileobj=cursor) if self.compressed else cursor  # type: ignore[call-overload]
        where = Location(self.source.name)
        made = 0
        try:
            while data := file.read(size):
                # The encoding cannot be told from a part of a character.
                data += b"" if data[-1:].isascii() else file.read(_LONGEST_CHARACTER)
                made += len(data)
                if made > max(limits.EXPANSION_ALLOWANCE, limits.EXPANSION * cursor.offset):
                    raise DataError(
                        f"expands past the limit of {limits.EXPANSION} times its size. If it is a real extract, "
                        "unpack it first.",
                        where,
                    )
                yield data, cursor.offset
        except EOFError:
            raise DataError("the gzip file is cut off. Copy it again.", where) from None
        except (gzip.BadGzipFile, zlib.error):
            raise DataError("the gzip data is damaged. Copy it again.", where) from None
