"""Policies, and a basis, as they will stand at the closing date if nothing unexpected happens."""

from dataclasses import dataclass, replace

import numpy as np

from npoint_cli.basis.model import Assumptions, Basis
from npoint_cli.common.arrays import Array
from npoint_cli.inforce.calendar import months_between, years_between
from npoint_cli.inforce.columns import LIVES
from npoint_cli.inforce.policies import MONTH_ROUNDING, Policies, next_monthly_anniversary
from npoint_cli.products import ANNUITY, FOR_LIFE, NO_LIFE, WITH_PROFITS

# From one month's end to another's is a whole number of months, though their days may differ by three.
_MONTH_END_SLACK = 0.11


@dataclass(frozen=True)
class Period:
    # As days since 1970.
    opening: int
    closing: int

    @property
    def months(self) -> float:
        months = float(months_between(np.array([float(self.opening)]), np.array([float(self.closing)]))[0])
        return float(round(months)) if round(months) and abs(months - round(months)) < _MONTH_END_SLACK else months


def _rolled(assumptions: Assumptions, months: float, starts_afresh: bool) -> Assumptions:
    if starts_afresh or not assumptions.monthly:
        assumptions = assumptions.improved(months / 12)
    return replace(
        assumptions,
        interest=assumptions.interest.rolled_forward(months),
        months_rolled=months if assumptions.formulas else 0.0,
        expenses=assumptions.expenses.at_prices((1 + assumptions.expenses.inflation) ** (months / 12)),
    )


def rolled_basis(basis: Basis, months: float, hold_net_premiums: bool, starts_afresh: bool = False) -> Basis:
    """The basis with its curve and its expenses moved on. Monthly improvement moves with each policy's months_rolled.

    On a curve, a net premium depends on the date at which it is worked out. `hold_net_premiums` keeps the opening one.
    With `starts_afresh`, the years of improvement count from the new date, as they may if the months are whole years.
    """

    def roll(assumptions: Assumptions) -> Assumptions:
        rolled = _rolled(assumptions, months, starts_afresh)
        if contract := assumptions.surrender_basis:
            surrender_basis = replace(_rolled(contract, months, starts_afresh), premium_basis=contract)
            return replace(rolled, surrender_basis=surrender_basis)
        has_moved = (rolled.interest, rolled.mortality) != (assumptions.interest, assumptions.mortality)
        is_held = hold_net_premiums and assumptions.monthly and has_moved
        return replace(rolled, premium_basis=assumptions) if is_held else rolled

    return basis.changed(f"{basis.name}, rolled forward", roll)


def with_payment_dates(policies: Policies) -> Policies:
    """Each undated annuity with the start that its valuation implies: today, or the end of its deferment."""
    is_undated = (policies["product"] >= ANNUITY) & np.isnan(policies["annuity_start_date"])
    if not is_undated.any():
        return policies
    months = np.floor(12 * policies["deferment"] + 0.5)
    return policies.but(months_in_payment=np.where(is_undated, -months, policies["months_in_payment"]))


def with_expected_payment_dates(expected: Policies, closing: Policies) -> Policies:
    """The closing policies, with the days of payment that the opening valuation took where the extract has none.

    Those are the instalments of an undated annuity, and the last premium of a paid-up policy.
    """
    closing = closing.but(months_paid_up=expected["months_paid_up"])
    if "annuity" not in closing:
        return closing
    as_expected = np.isnan(closing["annuity_start_date"]) & np.isnan(expected["annuity_start_date"])
    as_expected &= np.abs(closing["deferment"] - expected["deferment"]) < 1 / 24
    return closing.but(
        **{name: np.where(as_expected, expected[name], closing[name]) for name in ("months_in_payment", "deferment")}
    )


def _months_until_closing(start: Array, months_now: Array, period: Period) -> Array:
    """Calendar months from each start date to the closing date; or with no date, the months now and the period."""
    dated = months_between(start, np.array([float(period.closing)]))
    return np.where(np.isnan(dated), months_now + period.months, dated)


def _anniversaries(months_before: Array, months_after: Array) -> Array:
    """The policy years that start on or after the opening date, and before the closing one."""
    first, last = (np.maximum(next_monthly_anniversary(months)[0], 0) for months in (months_before, months_after))
    return -(-last // 12) + (-first // 12)


def _assurances_moved(policies: Policies, period: Period, is_dated: bool) -> dict[str, Array]:
    assured = policies["product"] < ANNUITY
    issued = policies["issue_date"] if is_dated else np.full(len(policies), np.nan)
    months = _months_until_closing(issued, policies.months_since_issue, period) * assured
    duration = years_between(issued, np.array([float(period.closing)]))
    duration = np.where(np.isnan(duration), months / 12, duration) * assured
    return {"duration": duration, "calendar_shift": months - 12 * duration}


def _annuities_moved(policies: Policies, period: Period) -> dict[str, Array]:
    annuitant = policies["product"] >= ANNUITY
    before = policies["months_in_payment"]
    after = _months_until_closing(policies["annuity_start_date"], before, period) * annuitant
    years_paid = (np.maximum(after, 0) - np.maximum(before, 0)) / 12
    increases = np.maximum(np.floor((after + MONTH_ROUNDING) / 12), 0) - np.maximum(
        np.floor((before + MONTH_ROUNDING) / 12), 0
    )
    term = policies["annuity_term"]
    return {
        "months_in_payment": after,
        "deferment": np.maximum(-after, 0) / 12,
        "guarantee": np.maximum(policies["guarantee"] - years_paid, 0),
        "annuity_term": np.where(term < FOR_LIFE, term - years_paid, term),
        "annuity": policies["annuity"] * (1 + policies["escalation"]) ** increases,
    }


def moved_on(policies: Policies, period: Period, is_dated: bool) -> Policies:
    """The policies at the closing date, with any increases in annuities. Their ages are left to `with_ages_moved`."""
    moved = _assurances_moved(policies, period, is_dated) if "entry_age" in policies else {}
    return policies.but(**moved, **(_annuities_moved(policies, period) if "annuity" in policies else {}))


def months_elapsed(opening: Policies, moved: Policies) -> Array:
    """The period in each policy's own months. Months differ in length, so it is not quite the same for all."""
    in_payment = moved["months_in_payment"] - opening["months_in_payment"]
    return np.where(opening["product"] >= ANNUITY, in_payment, moved.months_since_issue - opening.months_since_issue)


def has_ended(moved: Policies) -> Array:
    """Whether each policy's term is over by the closing date. One that matures on that day is not yet paid."""
    months_left = 12 * np.minimum(moved["term"], FOR_LIFE)
    matured = moved.months_since_issue > np.floor(months_left + 0.5) + MONTH_ROUNDING
    return matured | (12 * moved["annuity_term"] <= MONTH_ROUNDING)


def with_new_bonuses(opening: Policies, moved: Policies, assumptions: list[Assumptions], member: Array) -> Policies:
    rate = np.array([version.future_bonus[1] for version in assumptions])[member] * WITH_PROFITS[opening["product"]]
    if not rate.any():
        return moved
    is_compound = np.array([version.future_bonus[0] == "compound" for version in assumptions])[member]
    years = _anniversaries(opening.months_since_issue, moved.months_since_issue)
    compound = (opening["sum_assured"] + opening["bonus"]) * ((1 + rate) ** years - 1)
    return moved.but(bonus=opening["bonus"] + np.where(is_compound, compound, opening["sum_assured"] * rate * years))


def with_ages_moved(opening: Policies, moved: Policies, is_monthly: Array) -> Policies:
    """The policies a period older.

    The monthly projection keeps the opening date's years of age and of improvement, so that its rates of mortality
    are just those that the opening valuation used. The yearly one has only the ages to go by.
    """
    annuitant = opening["product"] >= ANNUITY
    whole_months = [next_monthly_anniversary(policies.months_since_issue)[0] for policies in (opening, moved)]
    months = np.where(
        annuitant, moved["months_in_payment"] - opening["months_in_payment"], whole_months[1] - whole_months[0]
    )
    older = annuitant * ~is_monthly * months / 12
    ages = {age: moved[age] + older * (moved[sex] != NO_LIFE) for age, sex in LIVES if age in moved}
    months_paid_up = (whole_months[1] - whole_months[0]) * opening["premiums_ceased"] * is_monthly
    return moved.but(months_rolled=months * is_monthly, months_paid_up=months_paid_up, **ages)


def moved_by_years(policies: Policies, years: int, assumptions: list[Assumptions], member: Array) -> Policies:
    """The policies some whole years on, for a basis that `starts_afresh`. Each is as far through its month as now."""
    # A valuation keeps an annuity's months in payment, and not the date that they came from.
    in_payment = policies["months_in_payment"]
    no_dates = policies.but(annuity_start_date=np.full(len(policies), np.nan))
    implied = with_payment_dates(no_dates)["months_in_payment"]
    undated = no_dates.but(months_in_payment=np.where(in_payment == 0, implied, in_payment))
    later = int((np.datetime64("1970", "Y") + years).astype("datetime64[D]").astype(int))
    moved = with_new_bonuses(undated, moved_on(undated, Period(0, later), is_dated=False), assumptions, member)
    older = with_ages_moved(undated, moved, is_monthly=np.zeros(len(policies), bool))
    return older.but(months_paid_up=np.where(policies["premiums_ceased"], 12 * years, 0))
