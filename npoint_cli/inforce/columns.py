"""The columns of an in-force file, their usual other names, and the codes that they hold."""

from dataclasses import dataclass

from npoint_cli.files.batch import Kind
from npoint_cli.files.formats.header import normal_name
from npoint_cli.products import CATALOGUE, PARAMETERS, PAYABLE_ON, PRODUCTS


@dataclass(frozen=True)
class Column:
    kind: Kind
    aliases: str = ""
    # Other names, under which it is held in months.
    in_months: str = ""
    # Names that count only where the file has none of those above.
    fallbacks: str = ""
    # More such names, under which it is held in per cent.
    in_percent: str = ""


COLUMNS = {
    "policy_id": Column(Kind.TEXT, "policy_number policy_no pol_number pol_no pol_id policy_ref contract_id id"),
    "product": Column(Kind.CODE, "product_type plan_type policy_type"),
    "sex": Column(Kind.CODE, "gender sex1 gender1"),
    "entry_age": Column(Kind.NUMBER, "age_at_entry issue_age age_at_issue age_entry"),
    "duration": Column(
        Kind.NUMBER,
        "duration_years years_in_force policy_duration duration_if",
        "duration_mth duration_months duration_mths months_in_force durationif_m",
    ),
    "term": Column(Kind.NUMBER, "policy_term term_years benefit_term pol_term_y", "term_months term_mth pol_term_m"),
    "premium_term": Column(
        Kind.NUMBER,
        "premium_paying_term premium_payment_term prem_term paying_term prem_paybl_y",
        "premium_term_months prem_paybl_m",
    ),
    "sum_assured": Column(Kind.NUMBER, "face_amount face_value sum_insured sa"),
    "bonus": Column(
        Kind.NUMBER, "bonuses attaching_bonus accrued_bonus declared_bonus reversionary_bonus", fallbacks="init_decb_if"
    ),
    "premium": Column(Kind.NUMBER, "annual_premium annual_prem office_premium gross_premium yearly_premium"),
    "premium_frequency": Column(Kind.CODE, fallbacks="prem_freq premium_freq premium_mode"),
    **{
        name: Column(Kind.RATE, fallbacks=each.aliases, in_percent=each.in_percent) for name, each in PARAMETERS.items()
    },
    "entry_age2": Column(Kind.NUMBER, fallbacks="age2_atentry age_at_entry2 issue_age2 second_entry_age"),
    "payable_on": Column(Kind.CODE),
    "mortality_multiple": Column(Kind.RATE, fallbacks="mortality_multiplier mort_mult", in_percent="mort_mult_pc"),
    "smoker": Column(Kind.CODE, fallbacks="smoker_stat smoker_status smoking_status"),
    "age": Column(Kind.NUMBER, "age1 current_age attained_age"),
    "age2": Column(Kind.NUMBER, "second_age spouse_age"),
    "age3": Column(Kind.NUMBER, "third_age"),
    "sex2": Column(Kind.CODE, "gender2 second_sex spouse_sex"),
    "sex3": Column(Kind.CODE, "gender3 third_sex"),
    "male_age": Column(Kind.NUMBER, "age_male"),
    "female_age": Column(Kind.NUMBER, "age_female"),
    "annuity": Column(Kind.NUMBER, "annuity_amount annual_annuity annuity_pa pension"),
    "reversion": Column(Kind.RATE, "continuation"),
    "guarantee": Column(Kind.NUMBER, "guarantee_years", "guarantee_months"),
    "deferment": Column(Kind.NUMBER, fallbacks="deferment_years deferred_period defer_per_y"),
    "annuity_term": Column(Kind.NUMBER),
    "escalation": Column(Kind.RATE, "escalation_rate"),
    "frequency": Column(Kind.CODE, "annuity_frequency payments_per_year"),
    "count": Column(Kind.NUMBER, "policy_count number_of_policies init_pols_if pols_if"),
    "weight": Column(Kind.NUMBER),
    "method": Column(Kind.CODE),
    "class_policies": Column(Kind.NUMBER),
    "date_of_birth": Column(Kind.DATE, "dob birth_date dob1 date_of_birth1"),
    "date_of_birth2": Column(Kind.DATE, "dob2 birth_date2"),
    "date_of_birth3": Column(Kind.DATE, "dob3 birth_date3"),
    "issue_date": Column(Kind.DATE, "date_of_issue entry_date start_date commencement_date inception_date"),
    "maturity_date": Column(Kind.DATE, "date_of_maturity expiry_date"),
}

# Any known header, as (the column that it is, its units to one of ours).
KNOWN_NAMES = {
    normal_name(alias): (name, units)
    for name, column in COLUMNS.items()
    for aliases, units in (
        (f"{name} {column.aliases} {column.fallbacks}", 1),
        (column.in_months, 12),
        (column.in_percent, 100),
    )
    for alias in aliases.split()
}
FALLBACK_NAMES = {
    normal_name(alias) for column in COLUMNS.values() for alias in f"{column.fallbacks} {column.in_percent}".split()
}
AMOUNTS = ("sum_assured", "bonus", "premium", "annuity")


def usual_meaning(header: str) -> str:
    """The in-force column that a header usually names, or "" if none."""
    return KNOWN_NAMES.get(normal_name(header), ("", 1))[0]


def _codes(meanings: dict[int, str]) -> dict[str, int]:
    return {normal_name(word): code for code, words in meanings.items() for word in words.split()}


_SEX_CODES = _codes({0: "m male man men", 1: "f female woman women", 2: "u unisex unknown"})
_FREQUENCIES = _codes(
    {1: "1 yearly annual annually", 2: "2 half_yearly semi_annual", 4: "4 quarterly", 12: "12 monthly"}
)
# For each coded column: what its words mean, and how to describe them.
CODES = {
    "product": (
        _codes({code: f"{product.name} {product.aliases}" for code, product in enumerate(CATALOGUE)}),
        PRODUCTS,
    ),
    **dict.fromkeys(("sex", "sex2", "sex3"), (_SEX_CODES, ("M", "F"))),
    "frequency": (_FREQUENCIES, ("1", "2", "4", "12")),
    "premium_frequency": (_FREQUENCIES | _codes({1: "a y 0 single", 2: "h", 4: "q", 12: "m"}), ("1", "2", "4", "12")),
    "payable_on": (
        _codes(
            {
                0: "single single_life none",
                1: "first_death first 1st_death jlfd",
                2: "second_death second 2nd_death last_death jlsd",
            }
        ),
        PAYABLE_ON,
    ),
}


def code_of(column: str, word: str) -> int | None:
    if "frequency" in column:  # 1.2 must not lose its point and become 12
        word = word.removesuffix(".0").replace(".", "point").replace(",", "comma")
    return CODES[column][0].get(normal_name(word))


def code_word(column: str, code: int) -> str:
    """One spelling of a code."""
    return next(word for word in (*CODES[column][1], "U") if code_of(column, word) == code)


def usual_units(header: str) -> int:
    """12 if the header is a usual name for a column in months, and otherwise 1."""
    return KNOWN_NAMES.get(normal_name(header), ("", 1))[1]
