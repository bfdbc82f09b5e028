"""Text is read in its encoding unasked, wherever its first accented letter is."""

import gzip
from pathlib import Path

import pytest

from npoint_cli.files.formats import delimited

ROWS = "product,age,annuity,fund\n" + "annuity,70,1,plain\n" * 20_000


@pytest.fixture
def funds(npoint, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1 << 16)
    npoint.write("b.yaml", {"interest": "3%", "mortality": "soa:42"})

    def value(data):
        Path("book.csv").write_bytes(data)
        return npoint("value book.csv -b b.yaml --by fund")

    return value


@pytest.mark.parametrize("packed", [bytes, gzip.compress])
@pytest.mark.parametrize("word", ["€500", "Zürich", "café"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_the_first_accent_may_be_on_the_last_line(funds, encoding, word, packed):
    totals = funds(packed(f"{ROWS}annuity,70,1,{word}".encode(encoding))).frame
    assert totals.set_index("fund").policies.to_dict() == {"plain": 20_000, word: 1}


@pytest.mark.parametrize("encodings", [("utf-8", "cp1252"), ("cp1252", "utf-8")])
def test_a_file_in_two_encodings_is_refused_where_they_meet(funds, encodings):
    first, last = ("annuity,70,1,Zürich\n".encode(encoding) for encoding in encodings)
    header, rows = ROWS.encode().split(b"\n", 1)
    funds(header + b"\n" + first + rows + last).refused("line 20003", "Save it again as UTF-8")
