"""The default pocket on net and gross premium bases that it never saw. Run by `make accuracy`."""

import itertools
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import lifelib_data, office_accuracy
from benchmarks.saving import quietly, show
from npoint_cli import api
from sample_data import generate

TABLES = [(256, 256), (258, 258), (2360, 2514), (42, 36), (1705, 1704), (3287, 3288)]
PRESENT_VALUES = ["pv_benefits", "pv_bonuses", "pv_expenses", "pv_premiums"]
CANADIAN = Path(__file__).parents[2] / "shared" / "data" / "canadian-joint-annuities.csv"


def _mortality(tables: tuple[int, int]) -> dict:
    return {"male": f"soa:{tables[0]}", "female": f"soa:{tables[1]}"}


NET_BASES = [{"interest": f"{rate}%", "mortality": _mortality(tables)} for tables in TABLES for rate in (1, 3, 6)]


def net_errors(pocket: pd.DataFrame, book: pd.DataFrame, layout: dict | None = None) -> dict[str, float]:
    worst = (
        api.check(pocket, inforce=book, basis=NET_BASES, layout=layout)
        .groupby("item")
        .error_pct.agg(lambda e: e.abs().max())
    )
    return {"reserve": worst["reserve"], "other items": worst[["net_premium", *PRESENT_VALUES]].max()}


def floored_error(pocket: pd.DataFrame, book: pd.DataFrame) -> dict[str, float]:
    """A third of the net premium bases, each Zillmerised at 3.5% and with no reserve below nil."""
    bases = [basis | {"zillmer": "3.5%", "floor": True} for basis in NET_BASES[::4] + NET_BASES[1:2]]
    report = api.check(pocket, inforce=book, basis=bases)
    return {"floored reserve": report[report.item == "reserve"].error_pct.abs().max()}


def gross_errors(pocket: pd.DataFrame, book: pd.DataFrame, folder: Path) -> dict[str, float]:
    """54 bases, each also with its curve one point higher."""
    years, bases = np.arange(1, 41), []
    curves = {
        "flat": 0.03 + 0 * years,
        "rising": 0.045 - 0.035 * np.exp(-years / 10),
        "falling": 0.02 + 0.035 * np.exp(-years / 10),
    }
    for tables, name, lapse, improvement, shift in itertools.product(
        TABLES[2::3], curves, (0, 0.05, 0.1), (0, 0.01, 0.02), (0, 0.01)
    ):
        path = folder / f"{name}{shift}.csv"
        pd.DataFrame({"year": years, "rate": curves[name] + shift}).to_csv(path, index=False)
        bases.append(
            {
                "method": "gross_premium",
                "interest": {"spot": str(path)},
                "mortality": _mortality(tables) | {"improvement": improvement},
                "expenses": {"per_policy": 50, "share_of_premium": "4%", "per_claim": 150, "inflation": "2.5%"},
                "lapse": lapse,
                "surrender_value": 0.9 * (improvement != 0.01),
            }
        )
    exact, near = api.value(book, bases), api.value(pocket, bases)
    cost, estimate = (np.diff(values.reserve)[::2] for values in (exact, near))
    return {
        "present values": 100 * (near[PRESENT_VALUES] / exact[PRESENT_VALUES] - 1).abs().max().max(),
        "reserve, of benefits": 100 * ((near.reserve - exact.reserve) / exact.pv_benefits).abs().max(),
        "cost of 1% on interest": 100 * np.abs(estimate / cost - 1).max(),
    }


def main() -> None:
    quietly()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for seed, points in itertools.product((21, 22, 23), (200, 100)):
            book = generate.mixed_book(100_000, seed, fractional=seed == 23)
            pocket = api.pocket(book, points=points)
            rows.append(
                {"seed": seed, "points": points}
                | net_errors(pocket, book)
                | floored_error(pocket, book)
                | gross_errors(pocket, book, Path(folder))
                | office_accuracy.one_sided_errors(pocket, book)
            )
    show("Mixed books", rows)
    term, policies = {"set": {"product": "term"}}, lifelib_data.policies()
    show(
        "Term model points",
        [{"points": 200} | net_errors(api.pocket(policies, layout=term), policies, term)],
    )
    if not CANADIAN.exists():
        print("\nThe Canadian annuities are left out: their file is not beside the project.")
        return
    layout = {
        "map": {"age": "EntryAgeM", "age2": "EntryAgeF"},
        "set": {"sex": "M", "sex2": "F", "product": "last_survivor", "annuity": 1},
    }
    basis = {"interest": "4%", "mortality": _mortality((2585, 2586))}
    report = api.check(api.pocket(CANADIAN, points=50, layout=layout), inforce=CANADIAN, basis=basis, layout=layout)
    show("Canadian annuities", [{"points": 50, "reserve": abs(report.set_index("item").error_pct["reserve"])}])


if __name__ == "__main__":
    main()
