"""What is run against 03f758a, and then against all later code. The cases of earlier releases are not repeated."""

import pandas as pd

from tests.release.pinning import COLUMNS, ESTIMATES, EXACT

MONTHLY = "-b monthly.yaml -b other.yaml"
STOCHASTIC = "--scenarios rates.csv"
WEIGHTED = "--scenarios subset/rates.csv --path-weights weights.csv"

# Files that the release wrote, in the order that they are made.
STORED = {
    "calibrated.csv": "pocket midyear.csv --points 90 --manifest manifest.json",
    "flows.parquet": "value mixed.csv -b yearly.yaml --cashflows --per-policy",
    "lapse_flows.parquet": "value mixed.csv -b lapse_up.yaml --cashflows --per-policy",
    "by_flows.csv": "pocket mixed.csv --flows flows.parquet --points 25",
    "run_flows.parquet": "value by_flows.csv -b lapse_up.yaml --cashflows --per-policy",
    "paths.parquet": f"value mixed.csv -b yearly.yaml {STOCHASTIC} --per-policy",
    "by_paths.csv": "pocket mixed.csv --results paths.parquet --paths scenario --points 25",
    "run_paths.parquet": f"value by_paths.csv -b lapse_up.yaml {STOCHASTIC} --per-policy",
    "totals.csv": f"value mixed.csv -b yearly.yaml {STOCHASTIC}",
    "weights.csv": "scenarios rates.csv --results totals.csv --points 20 --subset subset",
    "weights.parquet": "scenarios rates.csv --points 15 --equal-weights",
}

COMMANDS = {
    EXACT: [
        f"value office.csv {MONTHLY} --by product",
        f"value midyear.csv {MONTHLY} --by product",
        "value midyear.csv -b monthly.yaml --per-policy",
        "value midyear.csv -b monthly.yaml --cashflows",
        "value midyear.csv -b other.yaml --cashflows --monthly --where product=endowment,annuity",
        "value midyear.csv -b monthly.yaml --stress stresses.yaml --by smoker",
        "value office.csv -b monthly.yaml --stress stresses.yaml --cashflows",
        "value office.csv -b yearly.yaml --stress stresses.yaml --by product",
        "value midyear.csv -b yearly.yaml --cashflows",
        "value office.csv -b monthly.yaml -b yearly.yaml --change-from yearly",
        "value late.csv -b monthly.yaml -b yearly.yaml --per-policy",
        "value late.csv -b monthly.yaml --cashflows --per-policy",
        "value calibrated.csv -b monthly.yaml --strict",
        f"value mixed.csv -b yearly.yaml {WEIGHTED}",
        f"value mixed.csv -b yearly.yaml {WEIGHTED} --cte 70 --tail low",
        f"value by_paths.csv -b monthly.yaml {STOCHASTIC} --path-weights weights.parquet --cte 60",
        "value status.csv -b net.yaml",
        "value status.csv -b net.yaml --strict",
        "value cola.csv -b net.yaml --all-columns",
        "check calibrated.csv --inforce midyear.csv -b monthly.yaml --cashflows --item net_outgo",
        "check by_flows.csv --flows lapse_flows.parquet --item net_outgo",
        "check by_paths.csv --results paths.parquet --paths scenario --cte 70 --item reserve:cte70",
        "check by_paths.csv --results paths.parquet --paths scenario --path-weights weights.csv --item reserve",
    ],
    ESTIMATES: [
        "estimate by_flows.csv --inforce mixed.csv --base flows.parquet --results run_flows.parquet --time year "
        "--item premiums",
        "estimate by_paths.csv --inforce mixed.csv --base paths.parquet --results run_paths.parquet --paths scenario "
        "--cte 70",
    ],
    COLUMNS: [
        "scenarios rates.csv --results totals.csv --item reserve --cte 70 --points 20 --report page.html",
        "scenarios equity.csv --points 10 --read-as growth --per-year 12 --seed 3",
        "pocket mixed.csv --flows flows.parquet --points 20 --by region",
        "pocket mixed.csv --results paths.parquet --paths scenario --path-weights weights.csv --points 20",
    ],
}

_ANNUITY = pd.DataFrame({"product": ["annuity"], "age": [98], "annuity": [1000]})
_FROM_FRAMES = {"interest": {"spot": pd.Series({1: 0.25, 2: 0.2})}, "mortality": pd.Series({98: 0.5, 99: 0.5, 100: 1})}

CALLS = {
    EXACT: {
        "value, monthly": lambda api: api.value(pd.read_csv("office.csv"), "monthly.yaml", stress="stresses.yaml"),
        "value, frames in a basis": lambda api: api.value(_ANNUITY, _FROM_FRAMES),
        "value, tails": lambda api: api.value(
            "mixed.csv", "yearly.yaml", scenarios="rates.csv", path_weights=pd.read_csv("weights.csv"), cte=70
        ),
        "cash_flows, monthly": lambda api: api.cash_flows("late.csv", "monthly.yaml", monthly=True),
        "check, flows": lambda api: api.check(
            "by_flows.csv", flows=pd.read_parquet("lapse_flows.parquet"), item="premiums"
        ),
    },
    COLUMNS: {
        "scenarios": lambda api: api.scenarios("rates.csv", results=pd.read_csv("totals.csv"), points=15),
        "pocket, paths": lambda api: api.pocket("mixed.csv", results="paths.parquet", paths="scenario", points=20),
    },
}
