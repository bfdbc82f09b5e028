"""Makes the synthetic sample books. No real policy or person is in them.

python sample_data/generate.py                      rewrites the samples beside this script
python sample_data/generate.py mixed 100000 big.csv [--seed 2] [--fractional]
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

REGIONS = (["North", "South", "East", "West"], [0.4, 0.3, 0.2, 0.1])


def _ids(prefix: str, first: int, size: int) -> pd.Series:
    return prefix + pd.Series(np.arange(first, first + size)).astype(str).str.zfill(8)


def mixed_book(size: int, seed: int = 1, fractional: bool = False, first_id: int = 1) -> pd.DataFrame:
    """Assurances: mostly recent, entered young, with a long tail of large sums assured."""
    random = np.random.default_rng(seed)
    product = random.choice(["whole_life", "endowment", "term", "pure_endowment"], size, p=[0.3, 0.4, 0.25, 0.05])
    for_life, protection = product == "whole_life", product == "term"
    entry_age = np.minimum(20 + random.gamma(3, 5, size), 68).astype(int)
    term = random.choice([10, 15, 20, 25, 30, 35], size, p=[0.12, 0.17, 0.26, 0.27, 0.12, 0.06])
    term = np.where(random.random(size) < 0.2, 65 - entry_age, term).clip(10, np.maximum(80 - entry_age, 10))
    span = np.where(for_life, np.minimum(94 - entry_age, 55), term)
    duration = span * random.beta(1.1, np.where(for_life, 2.2, 1.5))
    years = duration.astype(int)
    paying = np.where(for_life, np.maximum(65 - entry_age, 10), np.maximum(term - 5, 5))
    limited = random.random(size) < np.where(for_life, 0.35, np.where(protection, 0, 0.1))
    # Older policies were written in older money.
    typical = np.where(protection, 150_000, 40_000) * 0.97**years
    sum_assured = np.maximum(np.round(typical * random.lognormal(0, 1, size), -2), 1000)
    with_profits = ~protection & (random.random(size) < 0.75)
    bonus = np.round(sum_assured * with_profits * ((1 + random.uniform(0.012, 0.03, size)) ** years - 1))
    # A rough tariff: a sinking fund for the saving, a charge for the risk, loadings and a policy fee.
    saving_years = np.where(for_life, np.maximum(80 - entry_age, 16), term)
    paying_years = np.where(limited, paying, saving_years)
    saving = ~protection * 1.03**-saving_years * 0.029 / (1 - 1.03**-paying_years)
    risk = (product != "pure_endowment") * np.where(for_life, 0.001, 0.00006 * 1.09 ** (entry_age + term / 2))
    loading = (1.08 + 0.2 * with_profits) * random.lognormal(0, 0.06, size)
    return pd.DataFrame(
        {
            "policy_id": _ids("P", first_id, size),
            "product": product,
            "sex": random.choice(["M", "F"], size, p=[0.58, 0.42]),
            "entry_age": entry_age,
            "duration": np.floor(duration * 10_000) / 10_000 if fractional else years,
            "term": pd.Series(term, dtype="Int64").mask(for_life),
            "premium_term": pd.Series(paying, dtype="Int64").mask(~limited),
            "sum_assured": sum_assured.astype(int),
            "bonus": bonus.astype(int),
            "premium": np.round(sum_assured * (saving + risk) * loading + 30, 2),
            "region": random.choice(REGIONS[0], size, p=REGIONS[1]),
        }
    )


def annuity_book(size: int, seed: int = 1, fractional: bool = True, first_id: int = 1) -> pd.DataFrame:
    """Annuities in payment, on one life or two."""
    random = np.random.default_rng(seed)
    product = random.choice(["annuity", "last_survivor", "joint_life_annuity"], size, p=[0.5, 0.46, 0.04])
    single, man = product == "annuity", random.random(size) < 0.62
    age = np.minimum(55 + random.gamma(4, 4.2, size), 98)
    age2 = (age + np.where(man, -3, 2) + 3.5 * random.standard_t(5, size)).clip(42, 98)
    age, age2 = (np.round(years, 2) if fractional else years.astype(int) for years in (age, age2))
    return pd.DataFrame(
        {
            "policy_id": _ids("A", first_id, size),
            "product": product,
            "sex": np.where(man, "M", "F"),
            "age": age,
            "sex2": np.where(single, "", np.where(man, "F", "M")),
            "age2": pd.Series(age2).mask(single),
            "annuity": np.round(4000 * 0.985 ** (age - 65) * random.lognormal(0, 0.9, size), 2),
            "region": random.choice(REGIONS[0], size, p=REGIONS[1]),
        }
    )


def office_book(size: int, seed: int = 1, fractional: bool = False, first_id: int = 1) -> pd.DataFrame:
    """A whole office: smokers, rated and joint lives, mortgage cover, instalments, and deferred pensions."""
    random = np.random.default_rng([seed, 2])
    book = mixed_book(size, seed, fractional, first_id).drop(columns="region")
    term, for_life = book["product"] == "term", book["product"] == "whole_life"
    mortgage = term & (random.random(size) < 0.45)
    joint = random.random(size) < np.select([mortgage, term, for_life], [0.45, 0.15, 0.1], 0.03)
    second_death = joint & for_life & (random.random(size) < 0.7)
    man, smoker = book["sex"] == "M", random.random(size) < 0.2
    rated = random.choice([1.25, 1.5, 1.75, 2, 2.5, 3], size, p=[0.2, 0.35, 0.15, 0.17, 0.08, 0.05])
    multiple = pd.Series(rated).where(random.random(size) < 0.08)
    partner = (book["entry_age"] + np.where(man, -2, 2) + 3 * random.standard_t(6, size)).clip(18, 70).astype(int)
    # The tariff charges roughly for each of these.
    risk = np.where(smoker, 1.7, 1) * multiple.fillna(1) * np.where(joint, 1.7, 1) * np.where(mortgage, 0.5, 1)
    premium = (book["premium"] - 30) * np.where(term, risk, np.where(second_death, 0.8, risk**0.2)) + 30
    book = book.assign(
        product=book["product"].mask(mortgage, "decreasing_term"),
        premium=premium.round(2),
        premium_frequency=pd.Series(random.choice([1, 2, 4, 12], size, p=[0.2, 0.02, 0.05, 0.73]), dtype="Int64"),
        loan_rate=pd.Series(random.choice([0, 0.04, 0.05, 0.06, 0.07, 0.08], size)).where(mortgage),
        entry_age2=pd.Series(partner, dtype="Int64").where(joint),
        sex2=pd.Series(np.where(man, "F", "M")).where(joint),
        payable_on=pd.Series(np.where(second_death, "second_death", "first_death")).where(joint),
    ).astype(
        dict.fromkeys(["entry_age", "sum_assured", "bonus"], "Int64")
        | {"duration": "Float64" if fractional else "Int64"}
    )

    pensions = annuity_book(size, seed + 1, fractional).drop(columns=["policy_id", "region"])
    deferred = random.random(size) < 0.4
    deferment = random.integers(1, 31, size)
    younger = np.where(deferred, pensions["age"] - (65 - deferment), 0)
    years = "Float64" if fractional else "Int64"
    pensions = pensions.assign(
        age=(pensions["age"] - younger).round(2).astype(years),
        age2=(pensions["age2"] - younger).clip(20).round(2).astype(years),
        sex2=pensions["sex2"].replace("", None),
        deferment=pd.Series(deferment, dtype="Int64").where(deferred),
        annuity_term=pd.Series(random.choice([5, 10, 15], size), dtype="Int64").where(random.random(size) < 0.1),
    )
    pension = random.random(size) < 0.15
    whole = pd.concat([book[~pension], pensions[pension]]).sort_index()
    return whole.assign(
        policy_id=book["policy_id"],
        smoker=np.where(smoker, "S", "N"),
        mortality_multiple=multiple,
        channel=random.choice(["adviser", "direct"], size, p=[0.7, 0.3]),
    )


def contracts_book(size: int, seed: int = 1, fractional: bool = True, first_id: int = 1) -> pd.DataFrame:
    """Protection and unit-linked plans, with the further columns that the bases in configs/contracts read."""
    random = np.random.default_rng(seed)
    plan = random.choice(["LEVEL", "RISING", "ILLNESS", "INCOME", "STEPPED", "WAIVER", "UNITS"], size)
    is_saving = plan == "UNITS"
    entry_age, term = random.integers(22, 56, size), random.choice([10, 15, 20, 25], size)
    duration = random.random(size) * (term - 0.01)
    duration = duration.round(4) if fractional else np.floor(12 * duration) / 12
    sum_assured = np.round(random.lognormal(np.where(is_saving, 10.2, 11.7), 0.8), -2)
    rate = np.where(is_saving, 1 / term, 0.0006 + 0.00003 * 1.1 ** (entry_age + term / 2) * (1 + (plan == "ILLNESS")))
    premium = np.round(60 + sum_assured * rate * random.lognormal(0, 0.15, size), 2)
    columns = {
        "policy_id": _ids("C", first_id, size),
        "plan": plan,
        "product": np.where(is_saving, "endowment", "term"),
        "sex": random.choice(["M", "F"], size),
        "entry_age": entry_age,
        "duration": duration,
        "term": term,
        "sum_assured": sum_assured.astype(int),
        "premium": premium,
        "premium_frequency": random.choice([12, 12, 12, 1], size),
    }
    of_plans = {
        "rise": ("RISING", random.choice([0.02, 0.03, 0.05], size)),
        "illness_sum": ("ILLNESS", sum_assured * random.choice([0.25, 0.5, 1], size)),
        "income": ("INCOME", np.round(sum_assured / term, -1)),
        "units": ("UNITS", np.round(premium * (duration + 0.3) * random.lognormal(0.1, 0.25, size), 2)),
    }
    return pd.DataFrame(columns | {name: np.where(plan == own, each, np.nan) for name, (own, each) in of_plans.items()})


def rates_by_age() -> dict[str, pd.DataFrame]:
    """Yearly rates of critical illness, and a reinsurer's rates of premium."""
    age, sex = np.repeat(np.arange(16, 101), 2), np.tile(["M", "F"], 85)
    illness = np.where(sex == "M", 0.00004 * 1.088**age, 0.00009 * 1.068**age)
    ages = np.arange(16, 121)
    premiums = np.minimum(0.0004 + 1.4e-5 * 1.104**ages, 1)
    return {
        "illness": pd.DataFrame({"attained_age": age, "sex": sex, "rate": illness.round(6)}),
        "reinsurer": pd.DataFrame({"attained_age": ages, "rate": premiums.round(6)}),
    }


def experience(seed: int = 1) -> pd.DataFrame:
    """Exposure and deaths by sex and age, drawn from a Makeham law."""
    random, age = np.random.default_rng(seed), np.tile(np.arange(20, 101), 2)
    man = np.arange(len(age)) < len(age) // 2
    exposure = np.round(np.where(man, 30_000, 22_000) * np.exp(-(((age - 52) / 21) ** 2)))
    rate = 1 - np.exp(-0.0004 - np.where(man, 1.2e-5, 0.8e-5) * 1.107**age)
    deaths = random.binomial(exposure.astype(int), rate)
    return pd.DataFrame(
        {"sex": np.where(man, "M", "F"), "age": age, "exposure": exposure.astype(int), "claims": deaths}
    )


def rate_paths(scenarios: int = 500, seed: int = 1, years: int = 30) -> pd.DataFrame:
    """One-year rates of interest from 3.5%: a short rate that reverts to a level, which itself wanders."""
    random = np.random.default_rng(seed)
    rates, level = np.full((scenarios, years), 0.035), np.full(scenarios, 0.04)
    for year in range(1, years):
        level += 0.04 * (0.04 - level) + 0.003 * random.standard_normal(scenarios)
        spread = 0.04 * np.sqrt(np.maximum(rates[:, year - 1] + 0.01, 0))
        rates[:, year] = 0.8 * rates[:, year - 1] + 0.2 * level + spread * random.standard_normal(scenarios)
    scenario, year = np.indices(rates.shape).reshape(2, -1) + 1
    return pd.DataFrame({"scenario": scenario, "year": year, "forward": rates.ravel().round(4)})


def write(kind: str, size: int, path: Path, seed: int = 1, fractional: bool = False) -> None:
    """In pieces, so that a book of any size fits in memory."""
    make = {"mixed": mixed_book, "annuity": annuity_book, "office": office_book, "contracts": contracts_book}[kind]
    with path.open("w", newline="") as file:
        for number, start in enumerate(range(0, size, 500_000)):
            book = make(min(500_000, size - start), seed + 1000 * number, fractional, start + 1)
            book.to_csv(file, index=False, header=not start, lineterminator="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", nargs="?", choices=["mixed", "annuity", "office", "contracts"])
    parser.add_argument("size", nargs="?", type=int, default=10_000)
    parser.add_argument("path", nargs="?", type=Path, default=Path("book.csv"))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--fractional", action="store_true", help="fractional durations or ages")
    arguments = parser.parse_args()
    if arguments.kind:
        write(**vars(arguments))
    else:
        write("mixed", 10_000, Path(__file__).with_name("mixed_book.csv"))
        write("annuity", 3_000, Path(__file__).with_name("annuity_book.csv"), fractional=True)
        write("office", 5_000, Path(__file__).with_name("office_book.csv"))
        midyear = office_book(5_000, seed=2, fractional=True)
        midyear["frequency"] = pd.Series(12, midyear.index, "Int64").where(midyear["annuity"].notna())
        midyear.to_csv(Path(__file__).with_name("office_midyear.csv"), index=False, lineterminator="\n")
        write("contracts", 3_000, Path(__file__).with_name("contracts_book.csv"), fractional=True)
        for name, rates in rates_by_age().items():
            rates.to_csv(Path(__file__).parents[1] / f"configs/contracts/{name}.csv", index=False, lineterminator="\n")
        rate_paths().to_csv(Path(__file__).with_name("rate_paths.csv"), index=False, lineterminator="\n")
        experience().to_csv(Path(__file__).with_name("experience.csv"), index=False, lineterminator="\n")
