"""The formulas and tables of some bases, for a page to print."""

from collections.abc import Iterator, Sequence

from npoint_cli.basis.formulas.entries import Entries
from npoint_cli.basis.model import Basis
from npoint_cli.common.arrays import sheet_of
from npoint_cli.products import PRODUCTS
from npoint_cli.reports.blocks import Heading, Listing, PagePart

# A longer table is folded away on a screen.
_ROWS_OPEN = 12


def formula_lines(entries: Entries) -> Iterator[tuple[str, str, str]]:
    """Each entry's kind, name and text."""
    yield from (("table", name, table.file) for name, table in entries.tables.items())
    yield from (("variable", name, formula.text) for name, formula in entries.variables.items())
    yield from (("decrement", name, formula.text) for name, formula in entries.decrements.items())
    for name, account in entries.accounts.items():
        yield "account today", name, account.today.text
        yield "account a month on", name, account.next.text
    yield from (("changed payment", name, formula.text) for name, formula in entries.changed.items())
    for name, (when, item, amount) in entries.payments.items():
        yield f"{item.replace('_', ' ')}, {'each month' if when == 'month' else f'on {when}'}", name, amount.text


def _sections(basis: Basis) -> Iterator[tuple[str, Entries]]:
    yield "every policy", basis.usual.formulas
    yield from ((PRODUCTS[product], assumptions.formulas) for product, assumptions in basis.overrides.items())
    yield from ((str(rule), basis.of(-1, frozenset([rule.mark])).formulas) for rule in basis.rules)
    yield from (("several rules together", entries) for entries in basis.formulas)


def _rows(basis: Basis) -> Iterator[dict[str, str]]:
    """A product or rule has only what it adds, changes or removes."""
    usual = list(formula_lines(basis.usual.formulas))
    shown: set[tuple[str, str, str]] = set()
    for number, (whose, entries) in enumerate(_sections(basis)):
        own = list(formula_lines(entries))
        lines = [line for line in own if line not in usual] if number else usual
        lines += [(kind, name, "none") for kind, name, _ in usual if name not in [line[1] for line in own]]
        is_named = whose != "several rules together"
        for kind, name, text in (line for line in lines if is_named or line not in shown):
            yield {"for": whose, "kind": kind, "name": name, "formula": text}
        shown.update(lines)


def formula_parts(bases: Sequence[Basis]) -> list[PagePart]:
    """Nothing, if there are no formulas. Bases that have the same ones share a listing."""
    listings: dict[tuple, str] = {}
    for basis in (basis for basis in bases if basis.formulas and not basis.unstressed):
        listings.setdefault(tuple(tuple(row.items()) for row in _rows(basis)), basis.label)
    parts: list[PagePart] = [Heading("The formulas", 2)] if listings else []
    for rows, label in listings.items():
        parts += [*([Heading(f"On {label}")] if len(listings) > 1 else []), Listing(sheet_of(list(map(dict, rows))))]
    tables = {table.file: table for basis in bases for entries in basis.formulas for table in entries.tables.values()}
    for file, table in tables.items():
        sheet = {name: keys.tolist() for name, keys in table.keys.items()}
        sheet[table.heading] = [f"{figure:.10g}" for figure in table.figures]
        parts.append(Listing(sheet, f"The table {file}", is_open=len(table.figures) <= _ROWS_OPEN))
    return parts
