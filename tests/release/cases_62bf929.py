"""What is run against 62bf929, and then against all later code."""

import pandas as pd

from tests.release.pinning import COLUMNS, EXACT, KEYED

NET, GROSS = "-b net.yaml -b select.yaml", "-b gross.yaml -b lapse_up.yaml"
PROPHET = "--set product=term --code sex:0=M --code sex:1=F"

# Files that the release wrote, in the order that they are made.
STORED = {
    "base.csv": "value book.csv -b gross.yaml --per-policy",
    "stress.csv": "value book.csv -b lapse_up.yaml --per-policy",
    "term_base.csv": f"value term.rpt -b net.yaml --per-policy {PROPHET}",
    "term_stress.csv": f"value term.rpt -b select.yaml --per-policy {PROPHET}",
    "calibrated.csv": "pocket book.csv --points 40 --manifest manifest.json",
    "formula.csv": "pocket book.csv --method corners",
    "outside.csv": "pocket book.csv --results base.csv --points 40",
    "scaled.rpt": "pocket term.rpt --results term_base.csv --scale INIT_POLS_IF --points 20",
    "moments.csv": "moments book.csv --by product,sex --vars entry_age,duration",
    "whole_life_moments.csv": "moments whole_life.csv --order 5",
    "experience_rates.csv": "experience experience.csv --by age",
}

COMMANDS = {
    EXACT: [
        f"value book.csv {NET} {GROSS} -b floored.yaml --by product",
        "value book.csv -b net.yaml --vary interest=2%:4%:1% --vary mortality.scale=90%,110%",
        "value book.csv -b net.yaml --scenarios scenarios.csv --curve forward",
        f"value book.csv {GROSS} --change-from gross",
        "value book.csv -b gross.yaml --cashflows",
        "value book.csv -b net.yaml --approximate henry",
        "value whole_life.csv -b floored.yaml --per-policy --by sex",
        "value annuities.csv -b annuity.yaml --by product,sex",
        "value dated.csv -b net.yaml --layout layout.yaml --per-policy",
        "value faulty.csv -b net.yaml --rejects rejects.csv",
        "value faulty.csv -b net.yaml",
        "value book.csv",
        f"value calibrated.csv {NET} {GROSS} --by product",
        f"value formula.csv {NET} --by product",
        f"value outside.csv {GROSS}",
        f"value scaled.rpt {NET} {PROPHET}",
        f"check calibrated.csv --inforce book.csv {NET} --by product",
        f"check calibrated.csv --inforce book.csv {NET} --item reserve --tolerance 0.0000001%",
        f"check formula.csv --inforce book.csv {NET} --report page.html",
        "check outside.csv --results base.csv --results stress.csv",
        "check outside.csv --results stress.csv --inforce book.csv --by region --report page.html",
        "check scaled.rpt --inforce term.rpt --results term_stress.csv",
        "check calibrated.csv",
        "pocket book.csv --method corners",
        f"pocket book.csv --method circle --by region {NET} --report page.html --plot chart.svg",
        "pocket whole_life.csv --method diagonals --fit net.yaml",
        "pocket whole_life.csv --method gauss --points 4 --vars attained_age",
        "pocket whole_life.csv --method daw",
        "pocket whole_life.csv --method grid",
        "pocket whole_life.csv --method corners --centre 2",
        "pocket endowments.csv --method endowment-ratio --maturity-age lidstone --gompertz-c 1.09",
        "pocket --moments whole_life_moments.csv --method circle --set product=whole_life",
        "pocket --moments moments.csv --method mean",
        "pocket book.csv --points 2",
        "pocket book.csv --method corners --max-weight 3",
        "moments book.csv --by product --order 3 --amount premium",
        "moments whole_life.csv --vars 1.1^entry_age,attained_age",
        "moments moments.csv moments.csv --merge",
        "lastsurvivor annuities.csv -b annuity.yaml --method exact --method male-age --method two-point",
        "lastsurvivor annuities.csv -b annuity.yaml --detail --method mean-age",
        "lastsurvivor -b annuity.yaml --coefficients --age 70 --disparity -3",
        "integrate -b net.yaml --function assurance --age 40 --step 10 --sex M",
        "integrate -b net.yaml --hundred-deaths --sex F",
        "integrate lives.csv --x age --y l --lives --interest 3% --rule phillips",
        "integrate lives.csv --x age --y l",
        "integrate --coefficients --rule phillips --step 10 --interest 3%",
        "experience experience.csv -b net.yaml --by sex --prior gamma:100,100",
        "graduate experience_rates.csv --exposure exposure --log",
        "graduate --method spencer-21 --method henderson --describe",
        "graduate --method spencer-21 --periodogram --period 5",
        "interpolate lives.csv --x age --y l --at 65",
        "table show soa:254",
    ],
    KEYED: [
        "validate book.csv -b net.yaml",
        "validate dated.csv --layout layout.yaml",
        "integrate --list",
        "table search AM92",
    ],
    COLUMNS: [
        f"pocket book.csv --points 60 --by sex {NET} --report page.html --plot chart.svg",
        "pocket book.csv --points 60 --fit net.yaml --keep keep.txt --max-weight 30",
        "pocket book.csv -b net.yaml --item reserve --tolerance 1%",
        "pocket book.csv --results base.csv --validate stress.csv --points 40 --report page.html",
        "pocket book.csv --results base.csv --points 40 --vars entry_age,duration --amount sum_assured",
        f"compare whole_life.csv {NET} --points 20",
        "lastsurvivor annuities.csv -b annuity.yaml --points 10",
        "example samples",
    ],
}

CALLS = {
    EXACT: {
        "value": lambda api: api.value(pd.read_csv("book.csv"), ["net.yaml", "gross.yaml"], by="product"),
        "value, per policy": lambda api: api.value("dated.csv", "net.yaml", per_policy=True, layout="layout.yaml"),
        "cash_flows": lambda api: api.cash_flows("annuities.csv", {"interest": "3%", "mortality": "soa:2585"}),
        "moments": lambda api: api.moments("book.csv", variables=["entry_age"], amount="bonus", order=3, by="sex"),
        "pocket, formula": lambda api: api.pocket(pd.read_csv("whole_life.csv"), method="circle", by="sex"),
        "check, bases": lambda api: api.check("calibrated.csv", inforce="book.csv", basis="net.yaml", by="product"),
        "check, results": lambda api: api.check(pd.read_csv("outside.csv"), results={"up": pd.read_csv("stress.csv")}),
    },
    COLUMNS: {
        "pocket": lambda api: api.pocket(pd.read_csv("book.csv"), points=60, fit="net.yaml", max_weight=30),
        "pocket, results": lambda api: api.pocket("book.csv", points=30, results="base.csv", id_column="policy_id"),
    },
}
