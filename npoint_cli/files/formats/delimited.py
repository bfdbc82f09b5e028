"""Delimited text, cut into blocks that threads can parse on their own."""

import re
import statistics
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import csv

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, note
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Problem
from npoint_cli.files.formats import header as headers
from npoint_cli.files.formats import prophet, query_output
from npoint_cli.files.formats.blocks import ColumnsToRead, Format, Parsed, Row, parse_rows, totals_problem
from npoint_cli.files.formats.decoding import WINDOWS, Utf8Stream
from npoint_cli.files.formats.header import open_quote, split_record, split_records, unclosed, unquote
from npoint_cli.files.source import Source

# In smaller blocks the threads wait more often for each other, and larger ones leave the processor's cache.
BLOCK_BYTES = 6 * limits.MEGABYTE
_SAMPLE_BYTES = 1 << 16
_PROPHET_HEADER = re.compile(r"^![^,\n]{0,3},.*\n(?:&.*\n)?(?:\s*\*,|\s*\Z)", re.MULTILINE)
_PROPHET_OTHER_LINE = re.compile(rb"\n[^*]")
_LONE_RETURN = re.compile(rb"\r(?!\n)")


def _count(data: bytes, character: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == character[0]))


def _with_line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    codes = np.frombuffer(data, np.uint8)
    lone = data.endswith(b"\r") or ((codes[:-1] == 13) & (codes[1:] != 10)).any()
    return _LONE_RETURN.sub(b"\n", data) if lone else data


def _strictly_quoted(data: bytes, separator: str) -> bool:
    """Whether every quote opens a field, closes one, or is doubled inside one, as RFC 4180 has it."""
    codes = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    edge = np.zeros(256, bool)
    edge[list(f'{separator}"\r\n'.encode())] = True
    # At either end of the data, a quote is its own neighbour.
    before = codes.take(quotes[0::2] - 1, mode="clip")
    after = codes.take(quotes[1::2] + 1, mode="clip")
    return len(quotes) % 2 == 0 and bool(edge.take(before).all() and edge.take(after).all())


class Delimited(Format):
    """A CSV file of any dialect, or a Prophet model point file."""

    def __init__(self, source: Source, encoding: str | None, names: Collection[str]) -> None:
        self.source = source
        self.stream = Utf8Stream(source, encoding)
        self.separator = ","
        # Where spaces set the columns apart, they are made tabs as the file is read.
        self._gap: re.Pattern[str] | None = None
        self._stated_rows: int | None = None
        text = self._head()
        start = _PROPHET_HEADER.search(text)
        self.prophet = start is not None
        stated = re.match(r'"?sep=(.)"?[,;]*\r?\n', text, re.IGNORECASE)
        skipped = start.start() if start else stated.end() if stated else 0
        if not start:
            self.separator = stated[1] if stated else headers.find_delimiter(text, names)
        if not (start or stated) and (gap := headers.find_gap(text, self.separator, names)):
            self._gap = gap
            self.separator = "\t"
            text = headers.with_tabs(text, gap)
        self.delimiter = self.separator
        rows = headers.sample_rows(text[skipped:], self.separator, 1 + text.count("\n", 0, skipped))
        if not rows:
            raise headers.empty_file(source.name)
        place = 0 if start else headers.find_header(rows, names)
        self.header_line, cells = rows[place]
        self.titles = place
        self.header = headers.named_columns(cells, source.name)
        self.sample = [row for _, row in rows[place + 1 :] if not (start and row[0].startswith("&"))]
        self.width = len(cells)
        usual = statistics.mode([len(row) for row in self.sample] or [0])
        if usual >= len(self.header) and not any("".join(r[len(self.header) :]).strip() for r in self.sample):
            self.width = usual
        offset = sum(len(line) + 1 for line in text.split("\n", self.header_line)[: self.header_line - 1])
        self.preamble = text[:offset]
        self.raw_header, end = split_record(text, offset, self.separator)
        self.newline = "\r\n" if text[:end].endswith("\r\n") else "\n"
        # Prophet may repeat its header, marked &, and a database client rules a line under its own.
        following = text[end : text.find("\n", end) + 1]
        self.second_header = following if start and following.startswith("&") else ""
        if self.second_header or query_output.is_rule(following):
            end += len(following)
        self._head_lines = text.count("\n", 0, end) + (not text[:end].endswith("\n"))

    def _head(self) -> str:
        head = b""
        for data, _, _, _ in self._pieces(_SAMPLE_BYTES):
            head += data
            if head.count(b"\n") > 2 * headers.SAMPLE_ROWS or len(head) > 2 * limits.LINE_BYTES:
                break
        if b"\0" in head[:1000]:
            raise DataError("this is not text. Save it as CSV, .xlsx or Parquet.", Location(self.source.name))
        return head.decode()

    def describe(self) -> str:
        encoding = "Windows-1252" if self.stream.encoding == WINDOWS else self.stream.encoding.upper()
        kind = "Prophet model points" if self.prophet else "text"
        separator = "spaces" if self._gap else headers.DELIMITERS.get(self.separator, repr(self.separator))
        packed = ", gzip" if self.stream.compressed else ""
        return f"{kind} separated by {separator}, {encoding.replace('-SIG', ' with a BOM')}{packed}"

    def written_header(self) -> list[str]:
        return self.raw_header[: len(self.header)]

    def drop_heading(self) -> None:
        super().drop_heading()
        self._head_lines = self.header_line - 1
        self.raw_header = self.header
        self.width = max(len(self.header), statistics.mode(map(len, self.sample[::-1])))

    def raw_pieces(self) -> Iterator[tuple[bytes, int]]:
        """All of the text, as UTF-8, and the first line of each piece."""
        return ((data, line) for data, line, _, _ in self._pieces(BLOCK_BYTES))

    def finish(self, rows: int) -> None:
        if self.prophet:
            prophet.require_stated_rows(self.preamble, rows, self.source.name)
        query_output.require_stated_rows(self._stated_rows, rows, self.source.name)
        if self.stream.is_taken_as_windows:
            note(f"{self.source.name} is not UTF-8, and is read as Windows-1252. {Option('encoding')} changes that.")

    def rows(self) -> Iterator[Row]:
        for data, first_line, count, _ in self._spaced_pieces():
            for line, fields in split_records(data.decode(), first_line, self.separator):
                cells = [unquote(field) for field in fields]
                if (text := "".join(cells)).strip() and not query_output.is_clutter(text):
                    yield line, cells
            if not data.endswith(b"\n"):
                self.note_open_end(first_line + count - 1)

    def note_open_end(self, line: int) -> None:
        """Notes a last line with no line ending, which may mean that the file is cut off."""
        if not self.prophet:
            note(
                f"{self.source.name}, line {line}: the last line has no line ending. "
                "Check that the file is not cut off."
            )

    def _spaced_pieces(self) -> Iterator[tuple[bytes, int, int, int]]:
        for data, line, count, done in self._pieces(BLOCK_BYTES):
            yield headers.with_tabs(data.decode(), self._gap).encode() if self._gap else data, line, count, done

    def trailer(self) -> str:
        """What follows the last row of a Prophet file."""
        tail = b""
        for data, *_ in self._pieces(BLOCK_BYTES):
            tail = tail[-limits.LINE_BYTES :] + data
        return tail[tail.rfind(b"\n*") + 1 :].partition(b"\n")[2].decode()

    def _pieces(self, size: int) -> Iterator[tuple[bytes, int, int, int]]:
        """Whole records: their bytes, first line, count of lines, and the source bytes used so far."""
        rest = b""
        line = 1
        done = 0
        for chunk, done in self.stream.chunks(size):  # noqa: B020
            end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r", max(0, len(chunk) - _SAMPLE_BYTES), -1)) + 1
            if not end:
                end = chunk.rfind(b"\r", 0, -1) + 1
            data, rest = (b"".join((rest, memoryview(chunk)[:end])), chunk[end:]) if end else (b"", rest + chunk)
            data = _with_line_feeds(data)
            if b'"' in data and _count(data, b'"') % 2:
                # Until the separator is known, a field may start after any of them.
                opened = open_quote(data, self.delimiter or "".join(headers.DELIMITERS))
                if opened is not None and len(data) - opened < limits.LINE_BYTES:
                    end = data.rfind(b"\n", 0, opened) + 1
                    while (earlier := open_quote(data[:end], self.separator)) is not None:
                        end = data.rfind(b"\n", 0, earlier) + 1
                    data, rest = data[:end], data[end:] + rest
            self._refuse_long_line(data, line)
            lines = _count(data, b"\n")
            self._refuse_long_line(rest, line + lines)
            if data:
                yield data, line, lines, done
            line += lines
        if rest := _with_line_feeds(rest.removesuffix(b"\x1a")):
            yield rest, line, rest.count(b"\n") + (not rest.endswith(b"\n")), done

    def _refuse_long_line(self, data: bytes, first_line: int) -> None:
        start = 0
        while len(data) - start > limits.LINE_BYTES:
            end = data.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
            if end < 0:
                line = first_line + data.count(b"\n", 0, start)
                raise DataError(
                    f"longer than the limit of {limits.LINE_BYTES >> 20} MB. Check that the file is text, with line "
                    "endings.",
                    Location(self.source.name, line),
                )
            start = end + 1

    def blocks(self, wanted: ColumnsToRead | None = None) -> Iterator["TextBlock"]:
        # A block is held back until another with content follows, so that the last is known.
        held: TextBlock | None = None
        for data, line, count, done in self._spaced_pieces():
            skip = min(self._head_lines + 1 - line, count)
            if skip > 0:
                data = b"".join(data.split(b"\n", skip)[skip:])
                line = line + skip
                count = count - skip
            if not re.search(rb'[^\s,;|"]', data):
                continue
            if held and len(data) < _SAMPLE_BYTES and held.first_line + held.count == line:
                held.data = held.data + data
                held.count = held.count + count
                continue
            if held:
                yield held
            held = TextBlock(self, data, line, count, done / self.source.size if self.source.size else None)
        if held:
            rows, self._stated_rows = query_output.without_footer(held.data)
            if len(rows) < len(held.data):
                held.data = rows
                held.count = rows.count(b"\n")
            held.last = True
            if rows:
                yield held


@dataclass
class TextBlock:
    file: Delimited
    data: bytes
    first_line: int
    count: int
    share_read: float | None
    last: bool = False

    def parse(self, types: dict[int, pa.DataType]) -> Parsed:
        if self.last and not self.data.endswith(b"\n"):
            self.file.note_open_end(self.first_line + self.count - 1)
        if self._regular():
            as_text = dict.fromkeys(types, pa.string())
            # pyarrow would take 0x10 for 16.
            hexadecimal = any(x in self.data and b"0" + x in self.data for x in (b"x", b"X"))
            for attempt in (as_text,) if hexadecimal else (types, as_text):
                if parsed := self._parse_by_pyarrow(attempt):
                    return parsed
        return self._parse_forgiving(list(types))

    def _regular(self) -> bool:
        """Whether pyarrow would split this block just as the forgiving one does."""
        data = self.data
        file = self.file
        if file.prophet and (not data.startswith(b"*") or _PROPHET_OTHER_LINE.search(data)):
            return False
        if not file.separator.isascii() or (b'"' in data and not _strictly_quoted(data, file.separator)):
            return False
        if self.last:
            tail = data[-_SAMPLE_BYTES:].decode(errors="ignore").splitlines()[-2:]
            rows = [[unquote(cell) for cell in line.split(file.separator)] for line in tail]
            if not "".join(rows[-1]).strip() or totals_problem(0, rows[-1], []):
                return False
        return True

    def _parse_by_pyarrow(self, types: dict[int, pa.DataType]) -> Parsed | None:
        # Any fields past the header's must be empty.
        unnamed = dict.fromkeys(range(len(self.file.header), self.file.width), pa.null())
        named_types = {str(index): kind for index, kind in (types | unnamed).items()}
        try:
            table = csv.read_csv(
                pa.BufferReader(self.data),
                csv.ReadOptions(
                    column_names=[str(index) for index in range(self.file.width)],
                    use_threads=False,
                    block_size=len(self.data) + 1,
                ),
                csv.ParseOptions(delimiter=self.file.separator),
                csv.ConvertOptions(
                    column_types=named_types,
                    include_columns=list(named_types),
                    null_values=[""],
                    strings_can_be_null=False,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != self.count:
            return None
        chunked = {index: table[str(index)] for index in types}
        columns = {i: c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for i, c in chunked.items()}
        return Parsed(np.arange(self.first_line, self.first_line + self.count), columns)

    def _parse_forgiving(self, wanted: list[int]) -> Parsed:
        file = self.file
        rows = []
        problems = []
        for line, fields in split_records(self.data.decode(), self.first_line, file.separator):
            joined = "".join(fields)
            if not joined.replace('"', "").strip():
                continue
            if '"' not in joined:
                rows.append((line, fields))
            elif any(map(unclosed, fields)):
                problems.append(Problem(line, "", "a quote is opened and never closed. Close or remove it."))
            else:
                rows.append((line, [unquote(field) for field in fields]))
        if file.prophet:
            while self.last and rows and not rows[-1][1][0].startswith("*"):
                rows.pop()
            problems += [
                Problem(line, "", "a model point row must start with *. Mend or remove this line.")
                for line, cells in rows
                if not cells[0].startswith("*")
            ]
            rows = [row for row in rows if row[1][0].startswith("*")]
        parsed = parse_rows(rows, file.header, max(file.width, len(file.raw_header)), wanted, self.last)
        parsed.problems += problems
        return parsed

    def records(self, lines: Sequence[int]) -> dict[int, list[str]]:
        held = [line for line in lines if 0 <= line - self.first_line < self.count]
        if not held:
            return {}
        starts = np.r_[0, np.flatnonzero(np.frombuffer(self.data, np.uint8) == 10) + 1, len(self.data)]
        by_line = {}
        for line in held:
            start, end = starts[line - self.first_line : line - self.first_line + 2]
            fields = split_record(self.data[start:end].decode(), 0, self.file.separator)[0]
            if any(map(unclosed, fields)):
                text = self.data[start : start + limits.LINE_BYTES].decode(errors="ignore")
                fields = split_record(text, 0, self.file.separator)[0]
            by_line[line] = fields
        return by_line
