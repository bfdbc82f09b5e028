"""What every page shares: one HTML file that needs nothing else, opens with its verdict and ends with signatures."""

import base64
import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from npoint_cli import __version__
from npoint_cli.arrays import Sheet, sheet_of
from npoint_cli.files.output.writers import displayed, visible
from npoint_cli.reports.figures import Chart, render
from npoint_cli.tuning import method_hash

_ROWS = 2000
# Text longer than any word, such as a checksum or a path, may break anywhere.
_LONGEST_WORD = 28
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2733; background: #fff;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
p, li { overflow-wrap: break-word; }
h1 { line-height: 1.2; }
h3, summary { break-after: avoid; }
dt { font-weight: 600; margin-top: .4rem; overflow-wrap: anywhere; break-after: avoid; }
dd { margin-left: 1rem; overflow-wrap: anywhere; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccd5df; break-after: avoid; }
.verdict { border-left: 6px solid #8a97a5; background: #f3f5f7; padding: .1rem 1rem; margin-bottom: 1rem; }
.verdict b { font-size: 1.25rem; }
.good { border-color: #2e7d4f; background: #e6f4ea; }
.bad { border-color: #c2491d; background: #fde3d5; }
.cards { display: flex; flex-wrap: wrap; gap: 1rem; }
.cards div { flex: 1; min-width: 7rem; background: #eef3f8; border-radius: 6px; padding: .7rem 1rem; }
.cards b { display: block; font-size: 1.5rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: .15rem .45rem; border-bottom: 1px solid #e3e8ee; text-align: left; }
.number { text-align: right; white-space: nowrap; }
.short { white-space: nowrap; }
.long { overflow-wrap: anywhere; min-width: 10rem; }
img { width: 100%; }
.signatures { break-inside: avoid; }
.signatures p { display: flex; gap: 1rem; margin-top: 2.6rem; }
.signatures span { flex: 2; border-top: 1px solid; font-size: 13px; }
.signatures span:last-child { flex: 1; }
@page { size: A4; margin: 14mm; }
@media print {
  body { font-size: 12px; margin: 0; padding: 0; }
  table { font-size: 9px; }
  th, td { padding: .1rem .25rem; }
  tr, img { break-inside: avoid; }
  .scroll { overflow: visible; }
  details::details-content { content-visibility: visible; }
  .wide th, .wide td { overflow-wrap: anywhere; white-space: normal; font-size: 7px; }
}
</style>
"""
# A table with more columns than this cannot be printed on A4 without breaking its words.
_PRINTED_COLUMNS = 13
_NO_CLAIM = "This page is evidence for a review. It does not say that any rule or standard is complied with."


@dataclass
class Verdict:
    kind: Literal["good", "bad", "open"]
    headline: str
    evidence: Sequence[str]


@dataclass
class Record:
    """How the run was made."""

    inputs: Sequence[dict[str, Any]]
    settings: dict[str, str]
    remarks: Sequence[str]
    # The path and checksum of the main result.
    outputs: Sequence[dict[str, Any]] = ()


def text(value: object) -> str:
    """A value as text that is safe in HTML."""
    return html.escape(visible(str(value)))


def _style(cell: str, usual: str) -> str:
    if max(map(len, cell.split()), default=0) > _LONGEST_WORD:
        return ' class="long"'
    return usual or (' class="short"' if len(cell) <= _LONGEST_WORD else "")


def table(sheet: Sheet) -> str:
    """A sheet as an HTML table."""
    columns = [list(column)[:_ROWS] for column in sheet.values()]
    styles = ["" if any(isinstance(value, str) for value in column) else ' class="number"' for column in columns]
    head = "".join(f"<th{style}>{text(name)}</th>" for name, style in zip(sheet, styles, strict=True))
    rows = [
        "".join(f"<td{_style(cell, style)}>{text(cell)}</td>" for cell, style in zip(row, styles, strict=True))
        for row in zip(*map(displayed, columns), strict=True)
    ]
    more = max(map(len, sheet.values())) - _ROWS
    rest = f"<p>{more:,} more rows are left out. A CSV report has them all.</p>" if more > 0 else ""
    return (
        f'<div class="scroll{" wide" * (len(sheet) > _PRINTED_COLUMNS)}"><table><thead><tr>{head}</tr></thead>\n'
        + "".join(f"<tr>{row}</tr>\n" for row in rows)
        + f"</table></div>{rest}"
    )


def picture(chart: Chart, description: str, height: float) -> str:
    """A chart as an image that is embedded in the page."""
    data = base64.b64encode(render(chart, "png", (9, height))).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{data}">'


def cards(figures: dict[str, str]) -> str:
    """A few headline figures, by their labels."""
    inner = "".join(f"<div><b>{text(figure)}</b>{text(label)}</div>" for label, figure in figures.items())
    return f'<div class="cards">{inner}</div>'


def paragraph(words: str) -> str:
    """Text as an HTML paragraph."""
    return f"<p>{text(words)}</p>"


def folded(summary: str, sheet: Sheet, shown: bool = False) -> str:
    """A table that opens under its summary."""
    return f"<details{' open' * shown}><summary>{text(summary)}</summary>{table(sheet)}</details>"


def page(
    title: str, verdict: Verdict, parts: Sequence[str], record: Record, facts: dict[str, str] | None = None
) -> bytes:
    """`facts` are what was run, besides the record's: the seed, and each basis in words."""
    evidence = "".join(f"<p>{text(sentence)}</p>" for sentence in verdict.evidence)
    inputs = [{key: source.get(key) for key in ("path", "bytes", "rows", "sha256")} for source in record.inputs]
    facts = {"npoint": __version__, "method constants": method_hash()} | (facts or {}) | record.settings
    signatures = "".join(
        f"<p><span>{role} by</span><span>Signature</span><span>Date</span></p>" for role in ("Prepared", "Reviewed")
    )
    whole = [
        f"<title>{title}</title></head><body>\n<h1>{title}</h1>",
        f'<div class="verdict {verdict.kind}"><p><b>{text(verdict.headline)}</b></p>{evidence}</div>',
        *parts,
        "<h2>What was run</h2><h3>Inputs</h3>",
        table(sheet_of(inputs)) if inputs else "<p>They were tables in memory.</p>",
        f"<h3>Result</h3>{table(sheet_of(record.outputs))}" if record.outputs else "",
        "<h3>Version and settings</h3><dl>",
        *(f"<dt>{text(name)}</dt><dd>{text(value)}</dd>" for name, value in facts.items()),
        "</dl><h3>Notes and warnings</h3>" if record.remarks else "</dl>",
        *(f"<p>{text(remark)}</p>" for remark in record.remarks),
        paragraph(_NO_CLAIM),
        f'<div class="signatures"><h2>Sign-off</h2>{signatures}</div>',
    ]
    return (_HEAD + "\n".join(whole) + "\n</body></html>\n").encode()
