"""The errors of pockets of a whole office, and of the classical formulae on mixed books."""

from pathlib import Path

import pandas as pd

from benchmarks.saving import quietly, show
from npoint_cli import api
from sample_data import generate

ROOT = Path(__file__).parent.parent
CONFIGS = ROOT / "configs"
STANDARD_STRESSES = CONFIGS / "stresses" / "solvency-ii-life.yaml"
# The 2017 CSO, 2001 CSO and 1980 CSO: non-smoking men and women, and then smokers.
SMOKER_TABLES = [(3291, 3292, 3293, 3294), (1137, 1140, 1138, 1141), (44, 38, 46, 40)]
ANNUITIES = ["annuity", "joint_life_annuity", "last_survivor"]
ASSURED = ["whole_life", "endowment", "term", "pure_endowment", "decreasing_term"]


def _smoker_basis(tables: tuple[int, ...], rate: int) -> dict:
    select = {"select": tables[0] == 1137}  # its ultimate rates start at age 25
    others, smokers = ({"male": f"soa:{tables[at]}", "female": f"soa:{tables[at + 1]}"} | select for at in (0, 2))
    return {
        "extends": str(CONFIGS / "office" / "smoker-distinct.yaml"),
        "interest": f"{rate}%",
        "mortality": others,
        "products": dict.fromkeys(ANNUITIES, {"mortality": {"select": False}}),
        "rules": [{"where": {"smoker": "S", "product": ASSURED}, "mortality": smokers}],
    }


def _reserve_errors(pocket: pd.DataFrame, book: pd.DataFrame, basis: object, **sweeps: object) -> pd.Series:
    exact, near = (api.value(each, basis, **sweeps) for each in (book, pocket))
    return (100 * (near.reserve / exact.reserve - 1)).abs().set_axis(exact.get("stress", exact.basis))


def office_errors(book: pd.DataFrame, draw: int = 0) -> dict[str, object]:
    pocket = api.pocket(book, seed=draw)
    net = [_smoker_basis(tables, rate) for tables in SMOKER_TABLES for rate in (1, 3, 6)]
    stressed = _reserve_errors(pocket, book, CONFIGS / "office" / "best-estimate.yaml", stress=STANDARD_STRESSES)
    return {
        "net": _reserve_errors(pocket, book, net).max(),
        "best estimate": stressed["none"],
        "worst stress": stressed.max(),
        "which": stressed.idxmax(),
    }


def one_sided_errors(pocket: pd.DataFrame, book: pd.DataFrame) -> dict[str, float]:
    basis = CONFIGS / "gross" / "best-estimate.yaml"
    return {
        "standard stresses": _reserve_errors(pocket, book, basis, stress=STANDARD_STRESSES).max(),
        "floored gross": _reserve_errors(pocket, book, {"extends": str(basis), "floor": True}).max(),
    }


def formula_errors(book: pd.DataFrame) -> list[dict]:
    errors = []
    for method, most_rows in (("nine-point", None), ("circle", None), ("circle", 60)):
        pocket = api.pocket(book, method=method, max_rows=most_rows)
        worst = _reserve_errors(pocket, book, CONFIGS / "assurances").max()
        errors.append({"method": method, "most rows": most_rows, "rows": len(pocket), "reserve": worst})
    return errors


def main() -> None:
    quietly()
    offices = {seed: generate.office_book(100_000, seed, fractional=seed > 52) for seed in (51, 52, 53, 54)}
    show("Whole office", [{"seed": seed} | office_errors(book) for seed, book in offices.items()])
    books = {"sample": pd.read_csv(ROOT / "sample_data" / "mixed_book.csv")}
    books |= {f"seed {seed}": generate.mixed_book(100_000, seed, fractional=seed == 42) for seed in (41, 42)}
    show("Classical formulae", [{"book": name} | row for name, book in books.items() for row in formula_errors(book)])


if __name__ == "__main__":
    main()
