"""What differs between the opening basis and the closing one, as a table."""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import zip_longest

from npoint_cli.basis.model import Assumptions, Basis
from npoint_cli.basis.words import clauses
from npoint_cli.common.arrays import sheet_of
from npoint_cli.products import PRODUCTS
from npoint_cli.reports.blocks import Listing, PagePart, Paragraph
from npoint_cli.reports.formulas import formula_lines


def _described(assumptions: Assumptions) -> list[str]:
    formulas = (f"{kind} {name}: {text}" for kind, name, text in formula_lines(assumptions.formulas))
    return [*clauses(assumptions), *formulas]


def _changed(before: Sequence[str], after: Sequence[str]) -> Iterator[tuple[str, str]]:
    for kind, old_start, old_end, new_start, new_end in SequenceMatcher(None, before, after, False).get_opcodes():
        if kind != "equal":
            yield from zip_longest(before[old_start:old_end], after[new_start:new_end], fillvalue="none")


def _sections(opening: Basis, closing: Basis) -> Iterator[tuple[str, Assumptions, Assumptions]]:
    """A product or rule has its own row only where it does not simply share a change in the usual assumptions."""
    yield "The usual assumptions", opening.usual, closing.usual
    for product in sorted({*opening.overrides, *closing.overrides}):
        yield PRODUCTS[product], opening.of(product), closing.of(product)
    for rule in dict.fromkeys((*opening.rules, *closing.rules)):
        marks = frozenset([rule.mark])
        yield f"Where {rule}", opening.of(-1, marks), closing.of(-1, marks)


def basis_changes(opening: Basis, closing: Basis) -> list[PagePart]:
    whose: dict[tuple[str, str], list[str]] = {}
    for section, before, after in _sections(opening, closing):
        for change in _changed(_described(before), _described(after)):
            whose.setdefault(change, []).append(section)
    rows = [
        {"For": names[0] if names[0] == "The usual assumptions" else "; ".join(names), "Was": was, "Is now": now}
        for (was, now), names in whose.items()
    ]
    if not rows and opening.usual.place == closing.usual.place:
        return [Paragraph("It is the same file. Any step for a change comes from starting it again at the later date.")]
    caveat = "A curve is compared at five terms, and a table by its name. The movement has the cost of every change."
    table = Listing(sheet_of(rows), is_main=True) if rows else Paragraph("The two bases read alike in words.")
    return [table, Paragraph(caveat)]
