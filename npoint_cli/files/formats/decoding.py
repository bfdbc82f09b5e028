"""Compressed or encoded bytes to UTF-8."""

import codecs
import zlib
from collections.abc import Iterator

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, UsageError, note
from npoint_cli.common.options import Option
from npoint_cli.files.source import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    raw = error.object[error.start : error.end]
    return "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in raw), error.end


codecs.register_error("npoint-windows", _as_windows)


def detect_encoding(head: bytes) -> str:
    """The encoding that a file's byte order mark, or its zero bytes, show. Otherwise UTF-8."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    head = head[:400]
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) < len(head) // 20 + 1:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def decode(data: bytes, name: str | None = None) -> str:
    """A small file as text. If it has a `name`, the user is told when it is not Unicode."""
    encoding = detect_encoding(data)
    text = data.decode(encoding, "npoint-windows")
    if name and text != data.decode(encoding, "replace"):
        note(f"{name} is not UTF-8, and is read as Windows-1252.")
    return text


class Utf8Stream:
    """A source's text as chunks of UTF-8. Bytes that are not UTF-8 are taken as Windows-1252."""

    def __init__(self, source: Source, encoding: str | None) -> None:
        self.source = source
        self.compressed = source.read(0, 2) == b"\x1f\x8b"
        self.encoding = detect_encoding(next(self._unpacked(4096), (b"", 0))[0])
        self.windows = False
        self._stated = bool(encoding) and self.encoding == "utf-8"
        if encoding and self._stated:
            try:
                b"x".decode(encoding, "ignore")
                self.encoding = codecs.lookup(encoding).name
            except LookupError:
                raise UsageError(f"{Option('encoding', encoding)} is not known. Try cp1250 or utf-8.") from None

    def chunks(self, size: int) -> Iterator[tuple[bytes, int]]:
        """Each chunk, with how much of the source has been read."""
        decoder = codecs.getincrementaldecoder(self.encoding)()
        plain = self.encoding.startswith("utf-8")
        for number, (data, done) in enumerate(self._unpacked(size)):
            if number and plain and data.isascii() and not decoder.getstate()[0]:
                yield data, done
            else:
                yield self._decode(decoder, data, final=False), done
        if decoder.getstate()[0]:
            yield self._decode(decoder, b"", final=True), self.source.size or 0

    def _decode(self, decoder: codecs.IncrementalDecoder, data: bytes, final: bool) -> bytes:
        state = decoder.getstate()
        try:
            return decoder.decode(data, final).encode()
        except UnicodeError:
            if self._stated or not self.encoding.startswith("utf-8"):
                raise DataError(
                    f"not whole {self.encoding} text; it may be cut off. Save it again as UTF-8, or check "
                    f"{Option('encoding')}.",
                    Location(self.source.name),
                ) from None
        decoder.setstate(state)
        decoder.errors = "npoint-windows"
        self.windows = True
        return decoder.decode(data, final).encode()

    def _unpacked(self, size: int) -> Iterator[tuple[bytes, int]]:
        done = made = 0
        inflater = zlib.decompressobj(wbits=31)
        for data in self.source.chunks(size):
            done += len(data)
            if not self.compressed:
                yield data, done
            while self.compressed and data:
                if inflater.eof:
                    inflater = zlib.decompressobj(wbits=31)
                try:
                    text = inflater.decompress(data, size)
                except zlib.error:
                    raise DataError("the gzip data is damaged. Copy it again.", Location(self.source.name)) from None
                data = inflater.unused_data.lstrip(b"\0") if inflater.eof else inflater.unconsumed_tail
                made += len(text)
                if made > max(limits.EXPANSION_ALLOWANCE, limits.EXPANSION * (done - len(data))):
                    raise DataError(
                        f"expands past the limit of {limits.EXPANSION} times its size. If it is a real extract, "
                        "unpack it first.",
                        Location(self.source.name),
                    )
                yield text, done - len(data)
        if self.compressed and not inflater.eof:
            raise DataError("the gzip file is cut off. Copy it again.", Location(self.source.name))
