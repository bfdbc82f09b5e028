"""How often an unused column is refused or warned of, on lifelib's model point files. Run by `make accuracy`.

The rules were written on other files of that library. Which columns are harmless is model-labelled.
"""

import importlib.util
import logging.handlers
import re
from pathlib import Path

import pandas as pd

from benchmarks.saving import show
from npoint_cli import api
from npoint_cli.inforce.names import usual_meaning

PRODUCTS = {
    "delib": ("basisrente", "riester_rente", "berufsunfaehigkeit"),
    "frlib": ("dependance", "per_assurance"),
    "jplib": ("individual_annuity", "income_guarantee", "fx_whole_life"),
    "krlib": ("pension_savings", "child"),
    "uklib": ("income_protection",),
    "uslib": ("guaranteed_ul",),
}
# IDs, notes, and the sex of another person on a unisex basis.
HARMLESS = re.compile(r"point_id|note|provenance|.*scenario_id|.*_sex")
# These choose the model's assumptions, and are no term of a contract. They are not counted.
ASSUMPTIONS = re.compile(
    r"(mort|lapse|factor)_basis|dyn_lapse|contract_boundary|market_type|mort_(adj|be_factor)|.*_util|wv_.*|lapse_spike|"
    r"(default|decl|waiver|reinstate)_rate|apl_default_mult|fund_return|wd_rate"
)
# Any product will do: it is only the other columns that are judged.
BOOK = {"product": "whole_life", "sum_assured": 1, "duration": 0, "premium": 1}
BASIS = {"method": "gross_premium", "interest": "3%", "mortality": "soa:42"}


def judged(path: Path, warnings: logging.handlers.BufferingHandler) -> pd.DataFrame:
    book = pd.read_csv(path, dtype=str, keep_default_na=False)
    others = [name for name in book if not usual_meaning(name) and book[name].nunique() > 1]
    ages = [name for name in book if usual_meaning(name) == "entry_age"]
    warnings.flush()
    told = ""
    try:
        api.value(book[others].assign(entry_age=book[ages[0]] if ages else 40, **BOOK), BASIS)
    except api.DataError as refusal:
        told = str(refusal)
    told += " ".join(each.getMessage() for each in warnings.buffer)
    rows = [
        {
            "kind": "harmless" if HARMLESS.fullmatch(name) else _kind(book[name]),
            "warned": f" {name} is not used" in told,
        }
        for name in others
        if not ASSUMPTIONS.fullmatch(name)
    ]
    return pd.DataFrame(rows)


def _kind(column: pd.Series) -> str:
    numbers = pd.to_numeric(column[column != ""], errors="coerce")
    return (
        "a term, as a number"
        if numbers.notna().all() and not numbers.isin([0, 1]).all()
        else "a term, as a flag or word"
    )


def main() -> None:
    warnings, log = logging.handlers.BufferingHandler(10**6), logging.getLogger("npoint")
    before = log.handlers, log.propagate, log.level
    log.handlers, log.propagate = [warnings], False
    log.setLevel(logging.WARNING)
    folder = Path(importlib.util.find_spec("lifelib").origin).parent / "libraries"
    paths = [folder / own / "products" / name / "model_point_table.csv" for own in PRODUCTS for name in PRODUCTS[own]]
    found = pd.concat(judged(path, warnings) for path in paths if path.exists())
    log.handlers, log.propagate, log.level = before
    show(
        "Unused columns",
        found.groupby("kind").warned.agg(warned="sum", columns="size").reset_index().to_dict("records"),
    )


if __name__ == "__main__":
    main()
