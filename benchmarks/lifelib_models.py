"""lifelib's models, from its package on PyPI, and its BasicTerm_ME as a book and basis of ours."""

import importlib.util
import warnings
from pathlib import Path

import numpy as np
import pandas as pd


def read_model(name: str):
    """`name` is its path among lifelib's libraries, such as basiclife/BasicTerm_ME."""
    import modelx

    spec = importlib.util.find_spec("lifelib")
    assert spec and spec.origin, "Install the dev extra, which brings lifelib."
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return modelx.read_model(Path(spec.origin).parent / "libraries" / name)


def _select_mortality(projection, folder: Path) -> dict:
    names = ["q[x]", *(f"q[x-{t}]+{t}" for t in range(1, 5)), "qx"]
    projection.mort_table.set_axis(names, axis=1).to_csv(folder / "mortality.csv")
    return {"table": str(folder / "mortality.csv"), "select": True, "select_rows": "attained_age"}


def savings_as_ours(projection, folder: Path) -> pd.DataFrame:
    """The model points of savings/CashValue_SE. Its tables are written in `folder`, for cash_value.yaml."""
    _select_mortality(projection, folder)
    rates = projection.mort_table.rename(columns=int).rename_axis("attained_age").rename_axis(columns="select_year")
    rates.stack().rename("q").to_csv(folder / "cost_of_insurance.csv")
    returns = projection.inv_return_table()[projection.scen_id]
    returns.rename_axis("months_ahead").rename("return").to_csv(folder / "returns.csv")
    charges = projection.surr_charge_table.assign(free=0.0).rename_axis("years_charged").rename_axis(columns="scale")
    charges.stack().rename("charge").to_csv(folder / "surrender_charges.csv")
    points = projection.model_point_table_ext()
    is_level = points.premium_type == "LEVEL"
    term = points.policy_term.mask(points.is_wl, projection.mort_table_last_age() - points.age_at_entry)
    columns = {
        "product": "endowment",
        "entry_age": points.age_at_entry,
        "duration_months": points.duration_mth,
        "term": term,
        "count": points.policy_count,
        "sum_assured": points.sum_assured,
        "premium": points.premium_pp * np.where(is_level, 12, 1),
        "premium_frequency": np.where(is_level, "12", "single"),
        "account_value": points.av_pp_init,
        "loading": points.load_prem_rate,
        "scale": points.surr_charge_id.fillna("free"),
    }
    return pd.DataFrame(columns).rename_axis("policy_id")


def as_ours(projection, folder: Path) -> tuple[pd.DataFrame, dict]:
    """The steps of docs/reconciling.md."""
    book = projection.model_point().assign(product="term", premium=12 * projection.premium_pp(), premium_frequency=12)
    years = np.arange(1, 41)
    curve = pd.DataFrame({"year": years, "rate": projection.disc_rate_ann[years].to_numpy()})
    curve.to_csv(folder / "curve.csv", index=False)
    return book, {
        "method": "gross_premium",
        "projection": "monthly",
        "within_year": "constant_force",
        "interest": {"spot": str(folder / "curve.csv")},
        "mortality": _select_mortality(projection, folder),
        "lapse": ["10%", "8%", "6%", "4%", "2%"],
        "commission": ["100%", "0%"],
        "expenses": {"per_policy": 60, "initial": 300, "inflation": "1%"},
        # lifelib does not inflate the initial expense of a policy that starts later.
        "rules": [
            {"where": {"duration_mth": -months}, "expenses": {"initial": 300 / 1.01 ** (months / 12)}}
            for months in np.unique(-book.duration_mth[book.duration_mth < 0]).tolist()
        ],
    }


def yearly_flows(projection) -> pd.DataFrame:
    """BasicTerm_ME's, under our names. Our expenses include commission."""
    flows = projection.result_cf()
    flows = flows.groupby(flows.index // 12 + 1).sum()
    ours = {"premiums": flows.Premiums, "claims": flows.Claims, "commission": flows.Commissions}
    return pd.DataFrame(ours | {"expenses": flows.Expenses + flows.Commissions})
