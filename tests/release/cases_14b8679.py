"""What is run against 14b8679, and then against all later code. The cases of 62bf929 are not repeated."""

import pandas as pd

from tests.release.pinning import COLUMNS, ESTIMATES, EXACT, KEYED, UNORDERED

OFFICE = "-b net.yaml -b gross.yaml"
PARTS = "--inforce north.csv --inforce south.csv"
ESTIMATE = "estimate results.csv --inforce mixed.csv --base base.csv --results run.csv"
SAVINGS = "--inforce savings.csv --results savings_lapse.csv"

# Files that the release wrote, in the order that they are made.
STORED = {
    "calibrated.csv": "pocket office.csv --points 90 --manifest manifest.json",
    "fitted.parquet": "pocket office.csv --points 200 --by channel --fit channel.yaml",
    "formula.csv": "pocket office.csv --method corners",
    "budget.csv": "pocket mixed.csv --method circle --max-rows 60",
    "base.csv": "value mixed.csv -b published.yaml --per-policy",
    "results.csv": "pocket mixed.csv --results base.csv --points 40",
    "run.csv": "value results.csv -b published.yaml --stress net_stresses.yaml --per-policy",
    "attributes.xlsx": "pocket savings.csv --method attributes --points 40",
    "scaled.csv": "pocket savings.csv --results savings_base.csv --scale policy_count --points 40",
    "moments.csv": "moments office.csv --where product=term,decreasing_term --by product --vars entry_age,duration",
    "facts.csv": "validate extract.csv --layout edited_layout.yaml --write-layout layout.yaml",
}

COMMANDS = {
    EXACT: [
        f"value office.csv {OFFICE} -b heavier.yaml -b channel.yaml -b published.yaml --by product",
        "value office.csv -b gross.yaml --per-policy",
        "value office.csv -b gross.yaml --cashflows",
        "value office.csv -b gross.yaml --stress stresses.yaml --by product",
        "value office.csv -b heavier.yaml --stress stresses.yaml",
        "value office.csv -b net.yaml --stress net_stresses.yaml --cashflows",
        "value office.csv -b gross.yaml -b heavier.yaml --change-from gross",
        "value north.csv south.csv -b net.yaml --where smoker=S --where channel!=direct --ignore premium",
        "value mixed.csv -b published.yaml --scenarios scenarios.csv --curve-unit percent",
        "value mixed.csv -b published.yaml --vary interest.row=2025-11-30,2025-12-31",
        "value extract.csv -b published.yaml --layout edited_layout.yaml --per-policy --strict",
        "value extract.csv -b published.yaml --layout layout.yaml --per-policy",
        "value calibrated.csv -b net.yaml --by channel --strict",
        f"value calibrated.csv {OFFICE} --by product",
        "value fitted.parquet -b channel.yaml --by channel",
        f"value formula.csv {OFFICE} --by product",
        "value budget.csv -b published.yaml --by product",
        "value results.csv -b published.yaml",
        f"check calibrated.csv {PARTS} -b gross.yaml --stress stresses.yaml --item change",
        "check attributes.xlsx --results savings_lapse.csv",
        "check scaled.csv --inforce savings.csv --results savings_lapse.csv --by plan",
        "pocket office.csv --method corners",
        "pocket --moments moments.csv --method mean --set term=25",
        "moments north.csv south.csv --where product=annuity --vars age,deferment,mortality_multiple --amount annuity",
        "lastsurvivor office.csv -b net.yaml --where product=last_survivor --method exact",
        "table show national.csv --where Year=2020 --per 1000 --last-age 110 --corrections 64=0.0128",
        f"{ESTIMATE} --item nothing",
    ],
    UNORDERED: ["pocket mixed.csv --method circle --max-rows 60"],
    KEYED: ["validate office.csv -b channel.yaml", "validate extract.csv --layout layout.yaml"],
    ESTIMATES: [
        f"{ESTIMATE} --report page.html",
        f"{ESTIMATE} --item reserve --by region --level 90%",
        f"{ESTIMATE} --item reserve --per-policy --weights included",
        f"{ESTIMATE} --item reserve --tolerance 0.0000001%",
        f"estimate attributes.xlsx {SAVINGS} --vars issue_age,months_run --amount fund",
        f"estimate scaled.csv {SAVINGS} --base savings_base.csv --scale policy_count",
    ],
    COLUMNS: [
        "pocket office.csv --points 120 --keep keep.txt --id policy_id -b gross.yaml --stress stresses.yaml",
        "pocket savings.csv --method attributes --points 30 --validate savings_lapse.csv",
        "compare mixed.csv -b published.yaml --max-rows 60",
    ],
}

_RATES = pd.DataFrame({"age": range(40, 60), "rate": [0.002 * 1.1**n * (1 + 0.05 * (-1) ** n) for n in range(20)]})
_STUDY = pd.DataFrame({"sex": ["M", "F"], "age": [60, 70], "exposure": [9000, 4000], "claims": [71, 55]})
_ALL, _OM = {"set": {"premium_frequency": 12}, "ignore": ["region"]}, {"interest": "3%", "mortality": "soa:254"}
_HEAVIER = {"heavier": {"mortality": "+15%"}}

CALLS = {
    EXACT: {
        "value": lambda api: api.value(["north.csv", pd.read_csv("south.csv")], "gross.yaml", stress="stresses.yaml"),
        "value, varied": lambda api: api.value(
            "mixed.csv", _OM | {"instalments": True}, vary={"interest": ["2%", "3%"]}, layout=_ALL
        ),
        "value, change": lambda api: api.value("office.csv", ["gross.yaml", "heavier.yaml"], change_from="gross"),
        "value, henry": lambda api: api.value("mixed.csv", "published.yaml", approximate="henry"),
        "cash_flows": lambda api: api.cash_flows(
            "mixed.csv", "published.yaml", scenarios=pd.read_csv("scenarios.csv"), curve="spot", curve_unit="percent"
        ),
        "check": lambda api: api.check("calibrated.csv", inforce="office.csv", basis="net.yaml", stress=_HEAVIER),
        "check, an idle ID": lambda api: api.check(
            "results.csv", inforce="mixed.csv", basis=_OM, id_column="policy_id"
        ),
        "pocket, an idle ID": lambda api: api.pocket("mixed.csv", method="mean", id_column="policy_id"),
        "lastsurvivor": lambda api: api.lastsurvivor(None, "published.yaml", coefficients=True, age=70, disparity=-3),
        "experience": lambda api: api.experience(_STUDY, "published.yaml", by="sex", prior="gamma:100,100"),
        "integrate": lambda api: api.integrate(basis="published.yaml", age=40, sex="M", step=10),
        "graduate": lambda api: api.graduate(_RATES, method="whittaker", h=10, order=2, log=True),
        "interpolate": lambda api: api.interpolate(_RATES[:4], x="age", y="rate", at=41.5),
        "table_show": lambda api: api.table_show("national.csv", keys={"where": {"Year": 2019}, "per": 1000}),
    },
    UNORDERED: {"pocket, rows": lambda api: api.pocket("mixed.csv", method="circle", max_rows=60)},
    KEYED: {
        "validate": lambda api: api.validate("office.csv", "gross.yaml"),
        "table_search": lambda api: api.table_search("AM92"),
    },
    ESTIMATES: {
        "estimate": lambda api: api.estimate(
            pd.read_csv("results.csv"), inforce="mixed.csv", base="base.csv", results=pd.read_csv("run.csv")
        ),
    },
    COLUMNS: {
        "pocket, attributes": lambda api: api.pocket("savings.csv", method="attributes", points=30, amounts="fund"),
        "compare": lambda api: api.compare("mixed.csv", _OM, max_rows=60),
    },
}
