"""What every page shares: one HTML file that needs nothing else, opens with its verdict and ends with signatures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from npoint_cli import __version__
from npoint_cli.common.arrays import sheet_of
from npoint_cli.common.tuning import method_hash
from npoint_cli.files.output.shown import visible
from npoint_cli.inforce.calendar import day_name
from npoint_cli.reports.blocks import Facts, Heading, Listing, PagePart, Paragraph, Verdict


@dataclass
class Document:
    """What a page says, apart from how its run was made."""

    title: str
    verdict: Verdict
    parts: Sequence[PagePart]
    # The seed, and each basis in words.
    facts: Mapping[str, str] = field(default_factory=dict)
    # Its main figures, for the front of a pack.
    headlines: Mapping[str, float] = field(default_factory=dict)
    # Whether it gives the control totals of its book.
    shows_totals: bool = False
    # By their headings, the charts and tables that it offers for the front of a pack.
    exhibits: Mapping[str, Sequence[PagePart]] = field(default_factory=dict)


@dataclass
class Record:
    """How the run was made."""

    inputs: Sequence[dict[str, Any]]
    settings: Mapping[str, str]
    remarks: Sequence[str]
    # The path and checksum of each other output.
    outputs: Sequence[dict[str, Any]] = ()
    # The valuation date, in days since 1970.
    as_at: int | None = None


@cache
def _template() -> Any:
    import jinja2
    from markupsafe import Markup

    def spelt_out(value: Any) -> Any:
        return visible(value) if isinstance(value, str) and not isinstance(value, Markup) else value

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("npoint_cli.reports"),
        autoescape=True,
        finalize=spelt_out,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template("page.html")


def _rows_in(source: Mapping[str, Any]) -> int:
    return source["rows"] + source.get("left_out", 0) + source.get("rejected", 0)


def _rows_left_out(record: Record) -> Iterator[Paragraph]:
    for source in (source for source in record.inputs if "rows" in source and _rows_in(source) > source["rows"]):
        reasons = {"are exits or fail a condition": source.get("left_out"), "are rejected": source.get("rejected")}
        others = " and ".join(f"{count:,} {reason}" for reason, count in reasons.items() if count)
        yield Paragraph(
            f"{source['path']} has {_rows_in(source):,} rows. Of those, {source['rows']:,} are used, and {others}."
        )


def _control_totals(record: Record) -> list[PagePart]:
    rows = [
        {"file": source["path"], "rows in the file": float(_rows_in(source)), "rows used": float(source["rows"])}
        | source["control_totals"]
        for source in record.inputs
        if "control_totals" in source
    ]
    return [Heading("The data's control totals", 2), Listing(sheet_of(rows))] if rows else []


def _what_was_run(record: Record, facts: Mapping[str, str]) -> Iterator[PagePart]:
    inputs = [
        {
            "path": source["path"],
            "bytes": source["bytes"],
            "rows": _rows_in(source) if "rows" in source else None,
            "sha256": source.get("sha256"),
        }
        for source in record.inputs
    ]
    yield from (Heading("What was run", 2), Heading("Inputs"))
    yield Listing(sheet_of(inputs)) if inputs else Paragraph("They were tables in memory.")
    if record.outputs:
        yield from (Heading("Results"), Listing(sheet_of(record.outputs)))
    yield Heading("Version and settings")
    yield Facts({"npoint": __version__, "method constants": method_hash(), **facts, **record.settings})
    if record.remarks:
        yield Heading("Notes and warnings")
        yield from map(Paragraph, record.remarks)


def html_of(document: Document, record: Record) -> bytes:
    """The whole page. Every value is escaped as it goes in."""
    blocks = [
        document.verdict,
        *document.parts[:1],
        *_rows_left_out(record),
        *(_control_totals(record) if document.shows_totals else ()),
        *document.parts[1:],
        *_what_was_run(record, document.facts),
    ]
    as_at = None if record.as_at is None else day_name(record.as_at)
    return _template().render(title=document.title, as_at=as_at, blocks=blocks).encode()
