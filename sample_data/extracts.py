"""A synthetic pair of extracts, a quarter apart, as an administration system writes them. No real person is in them."""

from pathlib import Path

import numpy as np
import pandas as pd

from sample_data.generate import office_book

OPENING, CLOSING = "2025-09-30", "2025-12-31"
PLANS = {
    "whole_life": "WL01",
    "endowment": "EN01",
    "pure_endowment": "PE01",
    "term": "LT01",
    "decreasing_term": "MP01",
    "annuity": "AN01",
    "joint_life_annuity": "AJ01",
    "last_survivor": "AS01",
}
LAPSE_RATE = 0.05
DAY = np.timedelta64(1, "D")


def death_rate(age):
    """The yearly force of mortality, by Makeham's law."""
    return 0.0004 + 0.000015 * 1.1**age


def months_after(dates, months):
    """The same day of a later month, or that month's last day."""
    dates = np.asarray(dates, "datetime64[D]")
    month = dates.astype("datetime64[M]")
    later = month + np.nan_to_num(months).astype(int)
    moved = np.minimum(later.astype("datetime64[D]") + (dates - month), (later + 1).astype("datetime64[D]") - DAY)
    return np.where(np.isnan(months), np.datetime64("NaT"), moved)


def _days(years):
    return np.round(365.25 * np.asarray(years, float)).astype("timedelta64[D]")


def _figures(column):
    return column.to_numpy(float, na_value=np.nan)


def policies(size, seed, first_day, last_day):
    """An office in force on the first day, with the business that it writes up to the last. No one has yet left."""
    random = np.random.default_rng([seed, 3])
    book = office_book(size, seed, fractional=True)
    first_day, last_day = np.datetime64(first_day), np.datetime64(last_day)
    is_annuity = book.annuity.notna().to_numpy()
    deferment = _figures(book.deferment)

    years_in_force = np.where(is_annuity, random.uniform(0, 12, size), _figures(book.duration))
    issued = first_day - _days(years_in_force)
    # A third of policies start on the first of a month.
    issued = np.where(random.random(size) < 0.33, issued.astype("datetime64[M]").astype("datetime64[D]"), issued)
    days = (last_day - first_day).astype(int)
    is_new = random.random(size) < 0.07 * days / 365
    issued = np.where(is_new, first_day + random.integers(1, days + 1, size), issued)

    term, premium_term = _figures(book.term), _figures(book.premium_term)
    maturity = months_after(issued, 12 * term)
    issued = np.where(maturity <= first_day, months_after(issued, np.full(size, 12.0)), issued)
    starts = np.where(deferment > 0, first_day + _days(deferment - random.random(size)), issued)
    starts = np.where(is_annuity, np.maximum(starts, issued), np.datetime64("NaT"))
    months_paid = 12 * np.ceil(np.maximum((first_day - starts) / DAY, 0) / 365.25)
    age = _figures(book.age)
    second_age = np.where(is_annuity, _figures(book.age2), _figures(book.entry_age2))
    aged_on = np.where(is_annuity, first_day, issued)

    frequency = _figures(book.premium_frequency)
    is_single = book["product"].isin(["endowment", "whole_life"]).to_numpy() & (random.random(size) < 0.04)
    premium = np.where(is_single, 0.55 * _figures(book.sum_assured), _figures(book.premium) / frequency)
    saves = book["product"].isin(["endowment", "whole_life"]).to_numpy()
    return pd.DataFrame(
        {
            "POLICY_NO": [f"{number:08d}" for number in range(1, size + 1)],
            "PLAN_CODE": book["product"].map(PLANS).to_numpy(),
            "STATUS": np.where(
                saves & ~is_single & (years_in_force > 3) & ~is_new & (random.random(size) < 0.05), "PU", "IF"
            ),
            "EXIT_DT": np.full(size, np.datetime64("NaT", "D")),
            "SEX": book.sex.to_numpy(),
            "SMOKER": book.smoker.to_numpy(),
            "DOB": aged_on - _days(np.where(is_annuity, age, _figures(book.entry_age) + random.random(size))),
            "SEX_2": book.sex2.to_numpy(),
            "DOB_2": aged_on - _days(second_age + random.random(size)),
            "JOINT_BASIS": book.payable_on.map({"first_death": "JLFD", "second_death": "JLSD"}).to_numpy(),
            "ISSUE_DT": issued,
            "MATURITY_DT": months_after(issued, 12 * term),
            "PREM_END_DT": months_after(issued, 12 * np.where(is_single, np.nan, premium_term)),
            "SUM_ASSURED": _figures(book.sum_assured),
            "BONUS": _figures(book.bonus) * ~is_new,
            "MODAL_PREM": premium.round(2),
            "PREM_FREQ": pd.Series(np.where(is_single, 0, frequency)).map({0: "S", 1: "A", 2: "H", 4: "Q", 12: "M"}),
            "LOAN_RATE": _figures(book.loan_rate),
            "MORT_MULT": _figures(book.mortality_multiple),
            "ANNUITY_PA": _figures(book.annuity),
            "ANN_FREQ": np.where(is_annuity, random.choice([1, 4, 12], size, p=[0.2, 0.1, 0.7]), np.nan),
            "ANN_START_DT": starts,
            "ANN_END_DT": months_after(starts, months_paid + 12 * _figures(book.annuity_term)),
            "ESCALATION": np.where(is_annuity, random.choice([0, 0.03], size, p=[0.7, 0.3]), np.nan),
            "CHANNEL": book.channel.to_numpy(),
            "BRANCH": random.choice(["Leeds", "Cardiff", "Perth", "Derry"], size),
        }
    )


def _anniversaries(starts, after, until):
    """How many anniversaries of each date, not counting the date itself, fall after one day and up to another."""
    starts = np.asarray(starts, "datetime64[D]")

    def passed(day):
        years = np.nan_to_num((day.astype("datetime64[Y]") - starts.astype("datetime64[Y]")) / np.timedelta64(1, "Y"))
        return np.maximum(years - (months_after(starts, 12 * years) > day), 0)

    return passed(until) - passed(after)


def moved_on(office, seed, first_day, last_day, bonus_rate=0.0, alterations=0.002):
    """The office after the exits, bonuses, increases and alterations from one day to another."""
    random = np.random.default_rng([seed, 4])
    office = office.copy()
    size = len(office)
    first_day, last_day = np.datetime64(first_day), np.datetime64(last_day)
    is_annuity = office.ANNUITY_PA.notna().to_numpy()
    in_force = office.STATUS.isin(["IF", "PU"]).to_numpy()
    exposed_from = np.maximum(office.ISSUE_DT.to_numpy("datetime64[D]"), first_day)

    def day_of_event(force):
        years = np.minimum(random.exponential(1, size) / np.maximum(force, 1e-9), 200)
        return exposed_from + np.ceil(365.25 * years).astype("timedelta64[D]")

    age = (first_day - office.DOB.to_numpy("datetime64[D]")) / DAY / 365.25
    # A policy that goes on after one death is not followed life by life.
    ends_on_a_death = (office.JOINT_BASIS != "JLSD") & (office.PLAN_CODE != "AS01")
    never = np.datetime64("2200-01-01")
    term_ends = office.MATURITY_DT.fillna(office.ANN_END_DT).fillna(never).to_numpy("datetime64[D]")
    days = [
        day_of_event(death_rate(age) * ends_on_a_death.to_numpy()),
        day_of_event(-np.log1p(-LAPSE_RATE) * ~is_annuity),
        term_ends,
    ]
    kind, day = np.argmin(days, axis=0), np.min(days, axis=0)
    leaves = in_force & (day <= last_day)
    lapse = np.where(office.PLAN_CODE.isin(["LT01", "MP01"]), "LP", "SR")
    office["STATUS"] = np.where(leaves, np.choose(kind, ["DT", lapse, "MT"]), office.STATUS)
    office["EXIT_DT"] = np.where(leaves, day, office.EXIT_DT.to_numpy("datetime64[D]"))

    stays = in_force & ~leaves
    with_profits = stays & office.PLAN_CODE.isin(["WL01", "EN01", "PE01"])
    growth = (1 + bonus_rate) ** (_anniversaries(office.ISSUE_DT, first_day, last_day) * with_profits) - 1
    office["BONUS"] = (office.BONUS + growth * (office.SUM_ASSURED + office.BONUS)).round(2)
    increases = _anniversaries(office.ANN_START_DT, first_day, last_day) * stays
    office["ANNUITY_PA"] = (office.ANNUITY_PA * (1 + office.ESCALATION) ** increases).round(2)

    altered = stays & ~is_annuity & (office.STATUS == "IF") & (office.PREM_FREQ != "S")
    altered &= (first_day >= office.ISSUE_DT) & (random.random(size) < alterations)
    made_paid_up = altered & with_profits
    office.loc[made_paid_up, "STATUS"] = "PU"
    office.loc[made_paid_up, "SUM_ASSURED"] = (0.6 * office.SUM_ASSURED).round(-2)
    for amount in ("SUM_ASSURED", "MODAL_PREM"):
        office.loc[altered & ~with_profits, amount] = (1.25 * office[amount]).round(2)
    return office


def extract_of(office, day):
    """The policies issued by a day, with their dates written day first."""
    extract = office[np.datetime64(day) >= office.ISSUE_DT].copy()
    for name in extract.select_dtypes("datetime"):
        codes, dates = pd.factorize(extract[name])
        extract[name] = np.array([*dates.strftime("%d/%m/%Y"), ""], object)[codes]
    return extract.astype({"ANN_FREQ": "Int64"}).reset_index(drop=True)


def extract_pair(size, seed=1):
    """The extracts at the opening and closing dates. Each keeps the exits since the start of the year."""
    year_start = "2024-12-31"
    opening = moved_on(policies(size, seed, year_start, CLOSING), seed, year_start, OPENING)
    closing = moved_on(opening, seed + 1, OPENING, CLOSING)
    return extract_of(opening, OPENING), extract_of(closing, CLOSING)


if __name__ == "__main__":
    for day, extract in zip((OPENING, CLOSING), extract_pair(5_000), strict=True):
        extract.to_csv(Path(__file__).with_name(f"extract_{day}.csv"), index=False, lineterminator="\n")
