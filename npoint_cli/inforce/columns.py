"""The columns of an in-force file, each declared once. declaration.py says what each part means."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from npoint_cli.common import limits
from npoint_cli.files.batch import Kind
from npoint_cli.inforce.declaration import Codes, Column, InCell, Range, Split, Unit, at_least
from npoint_cli.products import (
    ALL_ANNUITIES,
    ALL_ASSURANCES,
    ALL_PRODUCTS,
    ASSURANCES,
    CATALOGUE,
    FOR_LIFE,
    NO_LIFE,
    ONE_LIFE,
    PARAMETERS,
    PAYABLE_ON,
    PRODUCTS,
    UNSTATED,
)
from npoint_cli.products.kinds import Parameter

# No life is accepted at more than this, so a larger figure is a percentage without its sign.
_LARGEST_MULTIPLE = 20

_REAL_SIZE = Range(-limits.AMOUNT, limits.AMOUNT, "is too large to be real. Correct it.")
_AMOUNT = (_REAL_SIZE, at_least(0, "is negative. Correct it, or remove the row.", binds_points=False))
_AGE = Range(
    0,
    limits.AGE,
    f"is not an age from 0 to {limits.AGE}. Correct it, or check that the right column is mapped.",
    binds_points=False,
)

_SEXES = Codes({0: "m male man men", 1: "f female woman women", 2: "u unisex unknown"}, ("M", "F"))
_FREQUENCIES = Codes(
    {
        1: "1 a y year yearly annual annually",
        2: "2 h half_year half_yearly semi_annual",
        4: "4 q quarter quarterly",
        12: "12 m month monthly",
    },
    ("1", "2", "4", "12"),
)

# The premium_frequency of a policy that has one premium, on the day that it starts.
SINGLE_PREMIUM = 0

_STATUS_WORDS = {
    "in_force": "active if live alive current open valid paying premium_paying in_payment deferred pensioner",
    "paid_up": "pu pup rpu reduced_paid_up fully_paid_up",
    "death": "dead died deceased dth death_claim",
    "lapse": "lapsed lps surrender surrendered surr withdrawn withdrawal forfeited",
    "maturity": "matured expired expiry maturity_claim",
    "other": "cancelled canceled void voided ntu not_taken_up transferred_out terminated inactive closed ceased "
    "exited not_in_force out_of_force",
}
STATUSES = tuple(_STATUS_WORDS)
# Every status from DEATH on is an exit.
IN_FORCE, PAID_UP, DEATH, LAPSE, MATURITY, OTHER_EXIT = range(len(STATUSES))


def _age(aliases: str, products: tuple[int, ...], **more: Any) -> Column:
    return Column(
        Kind.NUMBER, aliases, default=0.0, ranges=(_AGE,), products=products, in_cell=InCell.INTERPOLATED, **more
    )


def _sex(aliases: str, default: int, products: tuple[int, ...]) -> Column:
    return Column(
        Kind.CODE,
        aliases,
        codes=_SEXES,
        default=np.int8(default),
        products=products,
        in_cell=InCell.KEY,
        split=Split(),
    )


def _amount(
    aliases: str, unit: Unit, products: tuple[int, ...], ranges: tuple[Range, ...] = _AMOUNT, fallbacks: str = ""
) -> Column:
    return Column(
        Kind.NUMBER,
        aliases,
        fallbacks=fallbacks,
        unit=unit,
        default=0.0,
        ranges=ranges,
        products=products,
        is_term=True,
        in_cell=InCell.AMOUNT,
    )


def _parameter(rate: Parameter) -> Column:
    """A rate that one product's own file declares."""
    complaint = f"is not a rate from {rate.lowest:.0%} to {rate.highest:.0%}. Write 5% or 0.05."
    return Column(
        Kind.RATE,
        fallbacks=rate.aliases,
        in_percent=rate.in_percent,
        resembles=rate.resembles,
        means="a yearly rate of interest",
        blank_is_default=True,
        default=0.0,
        blank_is_averaged=True,
        ranges=(Range(rate.lowest, rate.highest, complaint),),
        products=tuple(number for number, product in enumerate(ASSURANCES) if rate in product.parameters),
        is_term=True,
        in_cell=InCell.KEY,
        regressed=True,
        on_points=(rate.lowest, rate.highest),
    )


COLUMNS = {
    "policy_id": Column(Kind.TEXT, "policy_number policy_no pol_number pol_no pol_id policy_ref contract_id id"),
    "product": Column(
        Kind.CODE,
        "product_type plan_type policy_type",
        codes=Codes({code: f"{product.name} {product.aliases}" for code, product in enumerate(CATALOGUE)}, PRODUCTS),
        has_subclasses=True,
        default=np.int8(0),
        products=ALL_PRODUCTS,
        in_cell=InCell.KEY,
    ),
    "sex": _sex("gender sex1 gender1", UNSTATED, ALL_PRODUCTS),
    # ---- Assurances
    "entry_age": _age("age_at_entry issue_age age_at_issue age_entry", ALL_ASSURANCES),
    "duration": Column(
        Kind.NUMBER,
        "duration_years years_in_force policy_duration duration_if",
        in_months="duration_mth duration_months duration_mths months_in_force durationif_m",
        unit=Unit.YEARS,
        default=0.0,
        ranges=(
            at_least(
                -limits.YEARS_AHEAD,
                f"would start the policy more than {limits.YEARS_AHEAD} years ahead. Correct it.",
                binds_points=False,
            ),
        ),
        products=ALL_ASSURANCES,
        in_cell=InCell.INTERPOLATED,
    ),
    "term": Column(
        Kind.NUMBER,
        "policy_term term_years benefit_term pol_term_y",
        in_months="term_months term_mth pol_term_m",
        unit=Unit.YEARS,
        default=float(FOR_LIFE),
        ranges=(at_least(1, "is under one year. Correct it, or check the product."),),
        products=ALL_ASSURANCES,
        is_term=True,
        in_cell=InCell.INTERPOLATED,
        split=Split(mergeable=True),
    ),
    "premium_term": Column(
        Kind.NUMBER,
        "premium_paying_term premium_payment_term prem_term paying_term prem_paybl_y",
        in_months="premium_term_months prem_paybl_m",
        resembles=r"\bppt\b|\b(prem|premium|pay|paying|payment)\b.*\b(term|period|years|yrs)\b",
        means="the years from entry for which premiums are paid",
        unit=Unit.YEARS,
        default=float(FOR_LIFE),
        ranges=(at_least(1, "is under 1. Use 1 for a single premium, or a blank for the whole term."),),
        products=ALL_ASSURANCES,
        is_term=True,
        in_cell=InCell.INTERPOLATED,
        split=Split(by_presence=True, mergeable=True),
    ),
    "sum_assured": _amount("face_amount face_value sum_insured sa", Unit.MONEY, ALL_ASSURANCES),
    "bonus": _amount(
        "bonuses attaching_bonus accrued_bonus declared_bonus reversionary_bonus",
        Unit.MONEY,
        ALL_ASSURANCES,
        ranges=(_REAL_SIZE,),
        fallbacks="init_decb_if",
    ),
    "premium": _amount(
        "annual_premium annual_prem office_premium gross_premium yearly_premium", Unit.MONEY_A_YEAR, ALL_ASSURANCES
    ),
    "premium_frequency": Column(
        Kind.CODE,
        fallbacks="prem_freq premium_freq premium_mode",
        codes=Codes(
            _FREQUENCIES.words | {SINGLE_PREMIUM: "0 single single_premium sp"},
            (*_FREQUENCIES.choices, "single"),
        ),
        blank_is_default=True,
        default=np.int8(1),
        products=ALL_ASSURANCES,
        in_cell=InCell.KEY,
        split=Split(mergeable=True),
    ),
    "modal_premium": Column(
        Kind.NUMBER, fallbacks="instalment_premium installment_premium", stands_for="premium", unit=Unit.MONEY
    ),
    "premiums_ceased": Column(
        Kind.CODE,
        codes=Codes({0: "0 no n false", 1: "1 yes y true"}, ("0", "1")),
        default=np.int8(0),
        products=ALL_ASSURANCES,
        in_cell=InCell.KEY,
        split=Split(),
    ),
    **{name: _parameter(rate) for name, rate in PARAMETERS.items()},
    "loan_frequency": Column(
        Kind.CODE,
        codes=Codes({n: _FREQUENCIES.words[n] for n in (1, 12)}, ("1", "12")),
        default=np.int8(1),
        products=tuple(number for number, product in enumerate(ASSURANCES) if product.steps == "loan_frequency"),
        in_cell=InCell.KEY,
        split=Split(mergeable=True),
    ),
    "entry_age2": _age(
        "", ALL_ASSURANCES, fallbacks="age2_atentry age_at_entry2 issue_age2 second_entry_age", regressed=True
    ),
    "payable_on": Column(
        Kind.CODE,
        codes=Codes(
            {
                0: "single single_life none",
                1: "first_death first 1st_death jlfd",
                2: "second_death second 2nd_death last_death jlsd",
            },
            PAYABLE_ON,
        ),
        default=np.int8(ONE_LIFE),
        products=ALL_ASSURANCES,
        in_cell=InCell.KEY,
        split=Split(),
    ),
    "first_died": Column(
        Kind.CODE,
        codes=Codes({0: "0 none neither no n", 1: "1 first", 2: "2 second"}, ("0", "1", "2")),
        default=np.int8(0),
        products=ALL_ASSURANCES,
        in_cell=InCell.KEY,
        split=Split(),
    ),
    # ---- The first life of any product
    "mortality_multiple": Column(
        Kind.RATE,
        fallbacks="mortality_multiplier mort_mult",
        in_percent="mort_mult_pc",
        resembles=r"\b(extra mort|(mort|mortality|uw|underwriting) (load|mult|factor)|em pc|"
        r"(?<!credit )rating|substandard)",
        means="the multiple of standard mortality, which is 100% for a standard life",
        blank_is_default=True,
        default=1.0,
        blank_is_averaged=True,
        ranges=(
            at_least(0, "is negative. Write 150% or 1.5, or leave it blank for 100%."),
            Range(-math.inf, _LARGEST_MULTIPLE, f"is past {_LARGEST_MULTIPLE:.0%}. Write 150% or 1.5."),
        ),
        products=ALL_PRODUCTS,
        in_cell=InCell.KEY,
        regressed=True,
        on_points=(0.01, _LARGEST_MULTIPLE),
    ),
    "smoker": Column(
        Kind.CODE, fallbacks="smoker1 smoker_stat smoker_status smoker_status1 smoking_status", is_kept_apart=True
    ),
    "smoker2": Column(
        Kind.CODE,
        fallbacks="smoker2_stat smoker_stat2 smoker_status2 smoking_status2 second_smoker spouse_smoker",
        is_kept_apart=True,
    ),
    "currency": Column(
        Kind.CODE, fallbacks="ccy curr currency_code policy_currency contract_currency", is_kept_apart=True
    ),
    # ---- Annuities
    "age": _age("age1 current_age attained_age", ALL_ANNUITIES),
    "age2": _age("second_age spouse_age", ALL_ANNUITIES),
    "age3": _age("third_age", ALL_ANNUITIES),
    "sex2": _sex("gender2 second_sex spouse_sex", NO_LIFE, ALL_PRODUCTS),
    "sex3": _sex("gender3 third_sex", NO_LIFE, ALL_ANNUITIES),
    "male_age": Column(Kind.NUMBER, "age_male"),
    "female_age": Column(Kind.NUMBER, "age_female"),
    "annuity": _amount("annuity_amount annual_annuity annuity_pa pension", Unit.MONEY_A_YEAR, ALL_ANNUITIES),
    "reversion": Column(
        Kind.RATE,
        "continuation",
        resembles=r"\b(reversion\b|(spouses?|survivor|dependant) (pct|percent|%|share|proportion))",
        means="the share that continues to the second life",
        default=1.0,
        ranges=(Range(0, 1, "is not a share from 0 to 1. Write 50% or 0.5."),),
        products=ALL_ANNUITIES,
        is_term=True,
        split=Split(mergeable=True),
    ),
    "guarantee": Column(
        Kind.NUMBER,
        "guarantee_years",
        in_months="guarantee_months",
        resembles=r"\b(guarantee|gtee|certain)",
        means="the years of guarantee that are left",
        blank_is_default=True,
        unit=Unit.YEARS,
        default=0.0,
        ranges=(Range(0, 100, "is not from 0 to 100 years. Give the years left."),),
        products=ALL_ANNUITIES,
        is_term=True,
        in_cell=InCell.INTERPOLATED,
        split=Split(by_presence=True, mergeable=True),
        on_points=(0, 100),
    ),
    "guarantee_from_start": Column(
        Kind.NUMBER,
        in_months="guarantee_from_start_months",
        means="the years of guarantee from the annuity's start",
        stands_for="guarantee",
        unit=Unit.YEARS,
    ),
    "deferment": Column(
        Kind.NUMBER,
        fallbacks="deferment_years deferred_period defer_per_y",
        resembles=r"\b(defer|vesting)",
        means="the years from now until payment starts",
        blank_is_default=True,
        unit=Unit.YEARS,
        default=0.0,
        blank_is_averaged=True,
        ranges=(Range(0, 100, "is not from 0 to 100 years. Give the years until it starts."),),
        products=ALL_ANNUITIES,
        is_term=True,
        in_cell=InCell.INTERPOLATED,
        split=Split(by_presence=True),
        regressed=True,
        on_points=(0, 100),
    ),
    "annuity_term": Column(
        Kind.NUMBER,
        unit=Unit.YEARS,
        default=float(FOR_LIFE),
        ranges=(at_least(math.ulp(0), "leaves nothing to pay. Leave it blank for life."),),
        products=ALL_ANNUITIES,
        is_term=True,
        in_cell=InCell.INTERPOLATED,
        split=Split(by_presence=True),
        regressed=True,
        on_points=(0.01, FOR_LIFE),
    ),
    "annuity_term_from_start": Column(
        Kind.NUMBER,
        in_months="annuity_term_from_start_months",
        means="the years of payment from the annuity's start",
        stands_for="annuity_term",
        unit=Unit.YEARS,
    ),
    "escalation": Column(
        Kind.RATE,
        "escalation_rate",
        resembles=r"\b(esc|escalat|indexat|cola\b)",
        means="the yearly increase in the annuity",
        blank_is_default=True,
        default=0.0,
        ranges=(Range(-0.25, 0.25, "is past 25% a year. Write 3% or 0.03."),),
        products=ALL_ANNUITIES,
        is_term=True,
        in_cell=InCell.KEY,
        split=Split(mergeable=True),
    ),
    "frequency": Column(
        Kind.CODE,
        "annuity_frequency payments_per_year",
        codes=_FREQUENCIES,
        blank_is_default=True,
        default=np.int8(1),
        products=ALL_ANNUITIES,
        in_cell=InCell.KEY,
        split=Split(mergeable=True),
    ),
    # ---- How many policies a row stands for
    "count": Column(
        Kind.NUMBER,
        "policy_count number_of_policies init_pols_if pols_if",
        fallbacks="pols_if_init",
        unit=Unit.POLICIES,
        default=1.0,
        ranges=_AMOUNT,
        products=ALL_PRODUCTS,
    ),
    "weight": Column(Kind.NUMBER, default=1.0, ranges=_AMOUNT, products=ALL_PRODUCTS),
    "method": Column(Kind.CODE),
    "class_policies": Column(Kind.NUMBER, default=1.0, products=ALL_PRODUCTS),
    # ---- Dates, which stand in for ages, durations and terms
    "date_of_birth": Column(Kind.DATE, "dob birth_date dob1 date_of_birth1"),
    "date_of_birth2": Column(Kind.DATE, "dob2 birth_date2"),
    "date_of_birth3": Column(Kind.DATE, "dob3 birth_date3"),
    "issue_date": Column(Kind.DATE, "date_of_issue entry_date start_date commencement_date inception_date"),
    "issue_year": Column(Kind.NUMBER, fallbacks="year_of_issue entry_year year_of_entry"),
    "maturity_date": Column(Kind.DATE, "date_of_maturity expiry_date"),
    "premium_end_date": Column(
        Kind.DATE,
        resembles=r"\bprem\w*\b.*\b(end|ceas\w*|cess\w*|expiry|stop)\b.*\b(date|dt)\b",
        means="the date from which no premium is due",
        stands_for="premium_term",
    ),
    "annuity_start_date": Column(
        Kind.DATE,
        resembles=r"\b((annuity|ann|pension)\b.*\b(start|commence\w*)|vesting)\b.*\b(date|dt)\b",
        means="the date from which the annuity's instalments run",
        stands_for="deferment",
    ),
    "annuity_end_date": Column(
        Kind.DATE,
        resembles=r"\b(annuity|ann|pension)\b.*\b(end|ceas\w*|expiry)\b.*\b(date|dt)\b",
        means="the date on which the annuity ends",
        stands_for="annuity_term",
    ),
    # ---- Whether a policy is still in force
    "status": Column(
        Kind.CODE,
        "policy_status pol_status contract_status",
        fallbacks="status_code status_cd policy_status_code pol_stat inforce_status cover_status current_status",
        codes=Codes({code: f"{name} {_STATUS_WORDS[name]}" for code, name in enumerate(STATUSES)}, STATUSES),
        has_subclasses=True,
        marks_exit=True,
    ),
    "exit_date": Column(
        Kind.DATE,
        "date_of_exit exit_dt",
        fallbacks="termination_date termination_dt date_of_termination cancellation_date",
        marks_exit=True,
    ),
    "death_date": Column(Kind.DATE, "date_of_death death_dt dth_date dth_dt dod", marks_exit=True),
    "lapse_date": Column(Kind.DATE, "date_of_lapse lapse_dt", marks_exit=True),
    "surrender_date": Column(Kind.DATE, "date_of_surrender surrender_dt surr_dt", marks_exit=True),
    "status_date": Column(Kind.DATE, fallbacks="status_dt status_change_date", marks_exit=True),
    # ---- On a pocket whose book has a policy between anniversaries, where its own rows do not show that
    "book_between_anniversaries": Column(Kind.NUMBER),
    # ---- On a pocket that was fitted on formulas: the further columns that those read
    "fitted_columns": Column(Kind.CODE),
}

AMOUNTS = tuple(name for name, column in COLUMNS.items() if column.in_cell is InCell.AMOUNT)
# An annuity's lives: the columns of each one's age and sex.
LIVES = (("age", "sex"), ("age2", "sex2"), ("age3", "sex3"))


def columns_of(products: Collection[int]) -> dict[str, Column]:
    return {name: column for name, column in COLUMNS.items() if set(column.products) & set(products)}


KEPT_APART = tuple(name for name, column in COLUMNS.items() if column.is_kept_apart)
