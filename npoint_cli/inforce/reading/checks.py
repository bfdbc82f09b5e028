"""From a batch's columns to policies, with every fault marked on its line."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from npoint_cli.basis.formulas.program import Program
from npoint_cli.basis.model import Rule
from npoint_cli.common import limits
from npoint_cli.common.arrays import Array, blanked, filled
from npoint_cli.common.errors import Location, line_name, note, refuse
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch
from npoint_cli.inforce.calendar import day_name
from npoint_cli.inforce.columns import COLUMNS, KEPT_APART, LIVES, PAID_UP, SINGLE_PREMIUM, columns_of
from npoint_cli.inforce.policies import DEFAULTS, MONTH_ROUNDING, Policies
from npoint_cli.inforce.reading.plan import BLANK, ReadingPlan
from npoint_cli.inforce.reading.stand_ins import calendar_months, months_in_payment
from npoint_cli.points.methods import is_formula
from npoint_cli.products import (
    ALL_ANNUITIES,
    ALL_ASSURANCES,
    ALL_PRODUCTS,
    ANNUITY,
    HAS_TERM,
    NEEDS_EVERY_LIFE,
    NO_LIFE,
    ONE_LIFE,
    PRODUCTS,
    REVERTS,
    SECOND_DEATH,
    UNSTATED,
    WHOLE_LIFE,
)


@dataclass(frozen=True)
class Needs:
    """What a job reads, of the columns that not every basis uses. By default, all that a pocket keeps."""

    sex: bool = True
    premium: bool = True
    # Whether the rows come with their codes in each column that a pocket keeps apart.
    kept_apart: bool = True
    # Whether repeated IDs are looked for in the pass. They are not where the job holds the IDs, and lists each one.
    repeated_ids: bool = True
    # Dates to keep beside what is worked out from them, as days since 1970.
    dates: tuple[str, ...] = ()
    rules: tuple[Rule, ...] = ()
    programs: tuple[Program, ...] = ()
    exchange_rates: Mapping[str, float] = field(default_factory=dict)
    # Whether the job adds the policies' amounts together.
    adds_amounts: bool = True


def columns_read(plan: ReadingPlan, needs: Needs) -> list[str]:
    assured = plan.has("sum_assured")
    annuitant = plan.has("annuity")
    two_lives = assured and plan.has("payable_on")
    wanted = {
        "sex": needs.sex,
        "sex2": needs.sex and (annuitant or two_lives),
        "sex3": needs.sex,
        "entry_age2": two_lives,
        "premium": needs.premium,
    }
    of_products = columns_of([*ALL_ASSURANCES * assured, *ALL_ANNUITIES * annuitant])
    common = [name for name, column in COLUMNS.items() if column.products == ALL_PRODUCTS and name not in wanted]
    return [
        *common,
        "method",
        "status",
        *needs.dates,
        *(KEPT_APART if needs.kept_apart else []),
        *(name for name in of_products if wanted.get(name, True)),
    ]


def past_term(duration: float, term: float) -> str:
    """The complaint about a policy that has already matured."""
    return f"{duration:.10g} is past the term of {term:.10g} years. Remove matured policies, or check {Option('map')}."


def require_column(plan: ReadingPlan, name: str, rows: Array, policies: Policies, why: str = "") -> None:
    """Raises an error if any of the `rows` needs a column that the book lacks."""
    if rows.any() and not plan.has(name):
        row = int(rows.argmax())
        product = PRODUCTS[policies["product"][row]]
        raise plan.missing(name, f"which the {product} on {line_name(policies['line'][row])} needs{why}")


# These are read only for the rows that have the life.
_OF_LIVES = ("entry_age2", *(name for life in LIVES for name in life))


class Checker:
    def __init__(self, plan: ReadingPlan, batch: Batch, needs: Needs) -> None:
        self.plan = plan
        self.batch = batch
        self.needs = needs
        self.columns: dict[str, Array] = {"line": batch.lines}
        self.real = np.ones(len(batch), bool)
        # The columns that are still to be read. Those that no check below names are read just as they are declared.
        self._unread = {name: COLUMNS[name] for name in columns_read(plan, needs) if COLUMNS[name].products}
        self._absent = np.full(len(batch), np.nan)
        self._none = ~self.real

    def policies(self) -> Policies:
        """Every row, good or bad: the batch knows which."""
        plan = self.plan
        batch = self.batch
        if not plan.has("product"):
            raise plan.missing("product", f"which says whether a policy is {', '.join(PRODUCTS)}")
        product = self.columns["product"] = self.code("product")
        self.reject(product == BLANK, "product", "is blank. Fill it in, or remove the row.")
        if plan.has("method"):
            self.real = plan.labelled(batch, "method", is_formula) != 1
            self.columns["formula"] = ~self.real
        for name in ("count", "weight"):
            if plan.has(name):
                self.number(name, product != BLANK, required=True)
        self.number("class_policies", ~self.real)
        self.mortality_multiple(product != BLANK)
        assured = (product >= 0) & (product < ANNUITY)
        annuitant = product >= ANNUITY
        if assured.any():
            self.assurances(assured)
        if annuitant.any():
            self.annuities(annuitant)
        for name in filter(plan.has, [name for name in self._unread if name not in _OF_LIVES]):
            self.as_declared(name)
        self.columns |= {name: plan.stored(batch, name) for name in self.needs.dates if plan.holds(name)}
        return Policies(self.columns)

    def reject(self, rows: Array, name: str, message: str | Callable[[int], str]) -> None:
        """Marks a fault in one of our columns on the `rows`."""
        if rows.any():
            self.batch.reject(rows, self.plan.header(name), message)

    def refuse(self, rows: Array, name: str, values: Array, complaint: str) -> None:
        """Marks a fault that starts with the row's value."""
        shown = f"a {name.replace('_', ' ')} of " if self.plan.dates_for(name) else ""
        self.reject(rows, name, lambda row: f"{shown}{values[row]:.10g} {complaint}")

    def require(self, name: str, rows: Array) -> None:
        """Raises an error if any of the `rows` needs a column that the book lacks."""
        require_column(self.plan, name, rows, Policies(self.columns))

    def number(self, name: str, rows: Array, required: Array | bool = False) -> Array:
        """A column's values in `rows`, NaN where blank. They are stored with the default in other places."""
        needed = rows if required is True else rows & required if required is not False else self._none
        self.require(name, needed)
        self._unread.pop(name, None)
        if not self.plan.has(name) or not rows.any():
            return self._absent
        values = blanked(self.plan.number(self.batch, name), ~rows)
        blank = np.isnan(values)
        self.reject(needed & blank, name, "is blank. Fill it in, or remove the row.")
        for allowed in COLUMNS[name].ranges:
            outside = (values < allowed.low) | (values > allowed.high)
            self.refuse(outside if allowed.binds_points else outside & self.real, name, values, allowed.complaint)
        self.columns[name] = filled(values, blank, DEFAULTS[name])
        return values

    def code(self, name: str, rows: Array | None = None) -> Array:
        """A coded column, whose unknown words are faults in `rows`."""
        self._unread.pop(name, None)
        return self.plan.code(self.batch, name, rows)

    def as_declared(self, name: str) -> None:
        """A column that needs no check against another."""
        column = COLUMNS[name]
        # A row with no product has the number -1, and so the last place.
        rows = np.isin([*ALL_PRODUCTS, BLANK], column.products).take(self.columns["product"])
        if column.codes is None:
            self.number(name, rows)
        elif rows.any():
            codes = self.code(name, rows)
            self.columns[name] = np.where(rows & (codes != BLANK), codes, column.default)

    def sex(self, name: str, rows: Array) -> Array:
        """A column of sexes, in which a blank is UNSTATED."""
        if not self.needs.sex:
            return np.full(len(rows), UNSTATED, np.int8)
        sex = self.code(name, rows)
        sex[sex == BLANK] = UNSTATED
        return sex

    def assurances(self, rows: Array) -> None:
        real = self.real
        for_life = rows & ~HAS_TERM.take(self.columns["product"])
        self.number("sum_assured", rows, required=True)
        if ((self.number("bonus", rows) < 0) & real).any():
            note(f"{self.plan.table.name}: some bonuses are negative, and are valued as debts.")
        entry_age = self.number("entry_age", rows, True)
        duration = self.number("duration", rows, True)
        self.refuse(
            (entry_age + duration > limits.AGE) & (entry_age <= limits.AGE) & real,
            "duration",
            duration,
            f"takes the age outside 0 to {limits.AGE}. If it is in months, use "
            f"{Option('map', 'COLUMN', key='duration_mth')}.",
        )
        self.new_business(duration)
        term = self.number("term", rows & ~for_life, True)
        if "issue_date" in self.plan.dates_for("duration"):
            months = calendar_months(self.plan, self.batch, "issue_date")
            # Six calendar months may be a day or two over half a year, and the policy has not then outlived its term.
            duration = np.where((duration > term) & (months <= 12 * term), term, duration)
            self.columns["duration"] = np.nan_to_num(duration)
            self.columns["calendar_shift"] = np.nan_to_num(months - 12 * duration)
        past = (duration > term) & (term >= 1) & real
        self.reject(past, "duration", lambda row: past_term(duration[row], term[row]))
        paying = self.premium_term(rows, term)
        self.refuse_whole_life_terms((self.columns["product"] == WHOLE_LIFE) & np.isnan(paying), entry_age)
        self.columns["sex"] = self.sex("sex", rows)
        self.premiums(rows, duration)
        if self.plan.has("payable_on"):
            self.second_life(rows, duration)
        if self.plan.has("first_died"):
            self.first_died(rows)

    def premium_term(self, rows: Array, term: Array) -> Array:
        """Reads the years for which premiums are paid. A date may end them within the first year, or at maturity."""
        plan = self.plan
        stated = ~np.isnan(plan.stored(self.batch, "premium_term")) if plan.stand_in("premium_term") else True
        paying = self.number("premium_term", rows & stated)
        self.refuse(paying > term, "premium_term", paying, "is longer than the term. Correct it, or leave it blank.")
        if stated is True:
            return paying
        dated = blanked(plan.number(self.batch, "premium_term"), ~rows | stated)
        self.reject(dated <= 0, "premium_end_date", "is not after the policy starts. Correct it, or leave it blank.")
        paying = np.fmin(paying, dated)
        self.columns["premium_term"] = filled(paying, np.isnan(paying), DEFAULTS["premium_term"])
        return paying

    def premiums(self, rows: Array, duration: Array) -> None:
        """Reads the frequency of premiums, and marks the policies that will pay no more."""
        plan = self.plan
        has_started = 12 * duration > MONTH_ROUNDING
        ceased = self.code("premiums_ceased", rows) == 1
        if plan.has("status"):
            ceased |= plan.code(self.batch, "status") == PAID_UP
        if plan.stand_in("premium_term"):
            ceased |= duration >= Policies(self.columns)["premium_term"]
        if plan.has("premium_frequency"):
            # A basis that uses the instalments checks their codes.
            frequency = self.code("premium_frequency", self._none)
            self.columns["premium_frequency"] = np.where(rows, np.maximum(frequency, 1), np.int8(1))
            if (single := rows & (frequency == SINGLE_PREMIUM)).any():
                self.columns["premium_term"] = np.where(single, 1.0, Policies(self.columns)["premium_term"])
                ceased |= single & has_started
        if (ceased := ceased & rows).any():
            self.columns["premiums_ceased"] = ceased.astype(np.int8)

    def new_business(self, duration: Array) -> None:
        """Checks the policies that have not yet started."""
        ahead = (duration < 0) & (duration >= -limits.YEARS_AHEAD) & self.real
        if self.plan.layout.duration_from and not self.plan.in_months("duration"):
            complaint = f"is what is left after {Option('duration_from', 1)}. If the first year is 0, drop that option."
            self.refuse(ahead, "duration", duration, complaint)
        elif ahead.any() and self._starts_from_dates and not self.plan.layout.future_business:
            refuse(
                f"some policies start after {day_name(self.plan.layout.as_at or 0)}. Is that last quarter's date? "
                f"Correct {Option('as_at')}; or if they are intended, add "
                f"{Option('future_business', True)}.",
                Location(self.plan.name, column=self.plan.header("duration")),
            )
        elif ahead.any():
            note(
                f"{self.plan.table.name}: some durations are negative. Those policies have not yet started, "
                "and a gross premium basis values them as starting so far ahead."
            )

    @property
    def _starts_from_dates(self) -> bool:
        return bool({"issue_date", "issue_year"} & set(self.plan.dates_for("duration")))

    def first_died(self, rows: Array) -> None:
        """Reads which life has died, on a second-death policy."""
        died = np.maximum(self.code("first_died", rows), 0) * rows
        second_death = Policies(self.columns)["payable_on"] == SECOND_DEATH
        self.reject((died > 0) & ~second_death, "first_died", "is only for a second_death policy. Leave it blank.")
        not_started = self.columns["duration"] < 0
        self.reject((died > 0) & not_started, "first_died", "is for a policy that has started. Leave it blank.")
        self.columns["first_died"] = died

    def second_life(self, rows: Array, duration: Array) -> None:
        """A constant `payable_on` is for the policies that have a second life. Prophet gives a missing one as 0."""
        plan = self.plan
        payable = self.code("payable_on", rows)
        second = plan.number(self.batch, "entry_age2")
        there = rows & ~np.isnan(second) & ((second != 0) | ~self.real)
        joint = rows & (payable > ONE_LIFE)
        if "payable_on" in plan.layout.constants:
            self.require("entry_age2", joint)
            joint &= there
        self.reject(
            joint & ~there,
            "payable_on",
            "is for two lives, and there is no second. Give entry_age2, or leave this blank.",
        )
        self.reject(there & ~joint, "payable_on", "must be first_death or second_death, since there is a second life.")
        joint &= there
        if joint.any():
            self.number("entry_age2", joint, True)
            too_old = joint & (second + duration > limits.AGE) & self.real
            self.refuse(too_old, "entry_age2", second, f"takes the age outside 0 to {limits.AGE}. Correct it.")
            self.columns["payable_on"] = np.where(joint, payable, np.int8(ONE_LIFE))
            self.columns["sex2"] = np.where(joint, self.sex("sex2", joint), np.int8(NO_LIFE))

    def mortality_multiple(self, rows: Array) -> None:
        """Reads the multiple of standard mortality, and refuses one that is 0."""
        if not self.plan.has("mortality_multiple"):
            return
        name = "mortality_multiple"
        multiple = self.number("mortality_multiple", rows)
        if (multiple == 0).any():
            refuse(
                f"a {self.plan.header(name)} of 0 means that the life never dies. If it stands for a standard life, "
                f"add {Option('codes', '', key=(name, '0'))}.",
                Location(self.plan.table.name),
            )

    def refuse_whole_life_terms(self, rows: Array, entry_age: Array) -> None:
        """A term on a whole life policy may be meant as its premium term."""
        heading = self.plan.header("term")
        if rows.any() and self.plan.has("term") and not self.plan.is_ignored_for(WHOLE_LIFE, self.plan.find(heading)):
            term = self.plan.number(self.batch, "term")
            if (rows & (term > 0) & (term + entry_age < 95)).any():
                refuse(
                    "some whole_life rows have a term, which is not used. If it limits their premiums, give it as "
                    f"premium_term. If not, add {Option('ignore', f'whole_life:{heading}')}.",
                    Location(self.plan.table.name),
                )

    def annuities(self, rows: Array) -> None:
        product = self.columns["product"]
        needs_every_life = NEEDS_EVERY_LIFE[product]
        reverts = REVERTS[product]
        several = rows & (needs_every_life | reverts)
        self.number("annuity", rows, required=True)
        self.require("age", rows)
        self.require("age2", several)
        ages = [
            self.number("age", rows, ~reverts),
            self.number("age2", several, needs_every_life),
        ]
        ages.append(self.number("age3", several, False))
        alive = [~np.isnan(age) for age in ages]
        self.reject(rows & ~(alive[0] | alive[1] | alive[2]), "age", "is blank. Fill it in, or remove the row.")
        for (_, name), there in zip(LIVES, alive, strict=True):
            if there.any() or name == "sex":
                sex = np.where(there, self.sex(name, there), np.int8(NO_LIFE))
                self.columns[name] = np.where(rows, sex, self.columns.get(name, DEFAULTS[name]))
        self.reversion(rows, alive[0])
        if (months := months_in_payment(self.plan, self.batch)) is not None:
            self.columns["months_in_payment"] = months * rows
        self.refuse_second_lives(rows & ~several)

    def refuse_second_lives(self, single: Array) -> None:
        """A reversion says what the second life gets, and is checked itself."""
        plan = self.plan
        heading = plan.header("age2")
        unexplained = single.any() and plan.has("age2") and not plan.has("reversion")
        unexplained = unexplained and not plan.is_ignored_for(ANNUITY, plan.find(heading))
        if unexplained and (single & (plan.number(self.batch, "age2") > 0)).any():
            refuse(
                f"some annuity rows have a second life in {heading}, which is not used. Make them last_survivor; or if "
                f"nothing is paid to that life, add {Option('ignore', f'annuity:{heading}')}.",
                Location(plan.table.name),
            )

    def reversion(self, rows: Array, first_alive: Array) -> None:
        """Reads the share that continues to a second life, and checks it against the product."""
        if not self.plan.has("reversion"):
            return
        product = self.columns["product"]
        share = self.number("reversion", rows)
        self.reject(
            ~first_alive & (share < 1),
            "age",
            "is blank, and only part of the annuity continues. Give the survivor first, with the amount now paid.",
        )
        second = ~np.isnan(self.plan.number(self.batch, "age2"))
        stray = second & (share > 0) & ~REVERTS[product] & (~NEEDS_EVERY_LIFE[product] | (share < 1))
        self.refuse(stray, "reversion", share, "continues to a second life, so the product must be last_survivor.")
