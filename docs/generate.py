"""Rewrites the parts of the docs that come from the code: `make docs`. A test fails if they are out of date."""

import re
import sys
from pathlib import Path

import pandas as pd

from docs import accuracy_tables, reference
from docs.examples import with_output
from docs.reference import markdown_table
from npoint_cli import api
from npoint_cli.files.opening import open_table
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.declaration import Column
from npoint_cli.inforce.reading.layout import load_layout
from npoint_cli.moments.sheet import read_moments
from npoint_cli.pocket.formula.from_moments import classes_of
from npoint_cli.pocket.formula.making import formula_points
from npoint_cli.pocket.formula.points import points_sheet
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.points.methods import METHODS
from npoint_cli.points.rule import Choices

DOCS = Path(__file__).parent
PAGES = [DOCS.parent / "README.md", DOCS.parent / "benchmarks" / "README.md", *sorted(DOCS.glob("*.md"))]
_SECTION = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def aliases() -> str:
    def names(text: str, unit: str = "") -> list[str]:
        listed = ", ".join(f"`{name}`" for name in text.split())
        return [f"{unit}{listed}"] if listed else []

    def other_names(column: Column) -> str:
        in_other_units = names(column.in_months, "in months, ") + names(column.in_percent, "in per cent, ")
        return "; ".join(names(f"{column.aliases} {column.fallbacks}") + in_other_units)

    rows = [(f"`{name}`", other_names(each)) for name, each in COLUMNS.items() if each.aliases or each.fallbacks]
    return markdown_table(["Column", "Also called"], rows)


def formulae() -> str:
    rows = [
        (f"`{m.name}`", m.source, m.matches, ", ".join(f"`--{name.replace('_', '-')}`" for name in m.options))
        for m in METHODS.values()
    ]
    return markdown_table(["Method", "Source", "Exact for", "Options"], rows)


def _reserve(office: str, product: str, method: str, choices: Choices, table: int, rate: float) -> float:
    found = read_moments(open_table(DOCS.parent / "sample_data" / "moments" / f"{office}.csv"))
    classes = classes_of(found, METHODS[method], (), load_layout(None, {"set": {"product": product}}), None)
    pocket = pd.DataFrame(points_sheet(formula_points(classes, Recipe(METHODS[method], choices), office)))
    values = api.value(pocket, {"interest": f"{rate}%", "mortality": f"soa:{table}"})
    return 100 * values.reserve[0] / values.sum_assured[0]


def king() -> str:
    options = {
        "": Choices(),
        " --centre 1.4": Choices(centre=1.4),
        " --exchange": Choices(exchange=True),
        " --c .385": Choices(c=0.385),
    }
    printed = [
        (
            256,
            3,
            27.66,
            {"corners": 27.79, "diagonals": 27.92, "diagonals --centre 1.4": 27.67, "cross-kurtosis": 28.08},
        ),
        (256, 3, 27.66, {"cross-kurtosis --exchange": 27.86, "nine-point --c .385": 27.62}),
        (256, 2.5, 29.00, {"corners": 29.10}),
        (256, 3.5, 26.40, {"corners": 26.54}),
        (254, 3, 27.39, {"corners": 27.50, "nine-point --c .385": 27.39}),
        (254, 2.5, 28.62, {"corners": 28.73, "diagonals --centre 1.4": 28.64}),
        (254, 3.5, 26.21, {"corners": 26.35}),
    ]
    rows = []
    for table, rate, true, figures in printed:
        for line, figure in figures.items():
            method = line.split()[0]
            ours = _reserve("king_50", "whole_life", method, options[line.removeprefix(method)], table, rate)
            rows.append(
                (
                    f"{'OM' if table == 254 else 'A1924-29'} {rate}%",
                    f"{true:.2f}",
                    f"`{line}`",
                    f"{figure:.2f}",
                    f"{ours:.3f}",
                )
            )
    return markdown_table(["Basis", "True", "Method", "Perks", "npoint"], rows)


def buchanan() -> str:
    rows = []
    for years, printed in ((25, (1_522_300, 1_505_000, 1_489_700)), (40, (1_745_000, 1_734_100, 1_696_100))):
        methods = ("endowment-product", "endowment-ratio", "endowment")
        ours = [_reserve(f"buchanan_{years}", "endowment", method, Choices(), 254, 3) for method in methods]
        rows += [
            (f"{years} years", f"`{methods[n]}`", f"{printed[n] / printed[2]:.4f}", f"{ours[n] / ours[2]:.4f}")
            for n in (0, 1)
        ]
    return markdown_table(["Office", "Method", "Perks", "npoint"], rows)


def worked_case() -> str:
    book = pd.DataFrame(
        {
            "policy_id": list("ABCDEF"),
            "product": "endowment",
            "entry_age": [30, 35, 40, 45, 50, 40],
            "duration": [2, 6, 10, 14, 18, 4],
            "term": 20,
            "sum_assured": [1000, 4000, 2000, 3000, 1000, 5000],
        }
    )
    weight = api.pocket(book, points=3).weight.reindex(book.index, fill_value=0)
    reserve = api.value(book, {"interest": "3%", "mortality": "soa:42"}, per_policy=True).reserve
    figures = pd.DataFrame([book.sum_assured, weight, weight * book.sum_assured, reserve, weight * reserve]).T
    labels = [*zip(book.policy_id, map(str, book.entry_age), map(str, book.duration), strict=True), ("Total", "", "")]
    rows = [
        (*label, *(f"{value:,.{places}f}" if value else "" for value, places in zip(row, (0, 3, 0, 0, 0), strict=True)))
        for label, row in zip(labels, [*figures.to_numpy(), figures.sum()], strict=True)
    ]
    return markdown_table(
        ["Policy", "Entry age", "Duration", "Sum assured", "Weight", "× weight", "Reserve", "× weight"], rows
    )


def regenerated(text: str) -> str:
    of_code = (reference.commands, reference.functions, aliases, formulae, king, buchanan, worked_case)
    parts = {part.__name__: part for part in (*of_code, *accuracy_tables.TABLES)}
    return _SECTION.sub(lambda match: f"{match[1]}\n{parts[match[2]]().strip()}\n\n{match[3]}", text)


if __name__ == "__main__":
    reference.STUB.write_text(reference.stub(), encoding="utf-8", newline="\n")
    for page in map(Path, sys.argv[1:]) if sys.argv[1:] else PAGES:
        page.write_text(with_output(regenerated(page.read_text(encoding="utf-8"))), encoding="utf-8", newline="\n")
