"""Refusals of terms that a book holds, and that its valuation would pass over or misread."""

import threading
from collections.abc import Collection

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import Location, line_name, refuse, warn
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, ColumnRequest, Kind
from npoint_cli.inforce.calendar import BOOK_BETWEEN
from npoint_cli.inforce.columns import COLUMNS, SINGLE_PREMIUM
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reading.headings import is_date
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.stand_ins import STAND_INS
from npoint_cli.products import ALL_ASSURANCES, ALL_PRODUCTS, ANNUITY, PRODUCTS

# A term that runs to this age, or a date this far ahead, is how a system writes "for life".
_AGE_FOR_LIFE = 95
# So many real policies are never all on their anniversaries. A textbook's few may be.
_MANY_POLICIES = 20
_DAY_FOR_LIFE = int(np.datetime64("2200-01-01").astype(int))
# For a column of assurances, the one that says the same of an annuity.
_FOR_ANNUITY = {"term": "annuity_term", "issue_date": "annuity_start_date", "maturity_date": "annuity_end_date"}
# The products that read each column which is a term of the contract.
_READ_BY = {name: column.products for name, column in COLUMNS.items() if column.is_term}
_READ_BY |= {name: _READ_BY[column.stands_for] for name, column in COLUMNS.items() if column.stands_for}
_READ_BY |= {"issue_date": ALL_ASSURANCES, "maturity_date": ALL_ASSURANCES}


class UnreadTerms:
    """Finds one of our columns filled in on a row whose product does not read it."""

    def __init__(self, plan: ReadingPlan, requests: Collection[ColumnRequest]) -> None:
        self.plan = plan
        self._requests: dict[str, ColumnRequest] = {}
        self._first: dict[str, tuple[int, int]] = {}
        self._lock = threading.Lock()
        has_annuities = plan.has("annuity")
        for name, products in _READ_BY.items():
            if not has_annuities and products == ALL_ASSURANCES:
                continue
            if len(columns := plan.candidates(name)) == 1 and not plan.in_our_units:
                unread = Kind.CODE if COLUMNS[name].kind is Kind.DATE else Kind.HINT
                read = (kind for index, kind in requests if index == columns[0] and kind is not Kind.CODE)
                self._requests[name] = (columns[0], next(read, unread))
        plan.table.at_end.append(self._refuse)

    @property
    def requests(self) -> list[ColumnRequest]:
        return list(self._requests.values())

    def _is_filled(self, batch: Batch, name: str) -> Array:
        request = self._requests[name]
        if request[1] is Kind.CODE:
            codes, labels = batch.values[request]
            return np.array([is_date(label) for label in labels], bool).take(codes)
        values = batch.values[request]
        if request[1] is Kind.DATE:
            return values < _DAY_FOR_LIFE
        return (np.abs(values) > 0) & (values != COLUMNS[name].default)

    def _is_harmless(self, batch: Batch, policies: Policies, name: str) -> Array | bool:
        """Whether each row has a reason to hold the column, or says the same in a column that is read."""
        if name in ("premium", "modal_premium"):  # the price of an annuity
            in_payment = policies["deferment"] == 0
            if (self.plan.index("premium_frequency"), Kind.CODE) not in batch.values:
                return in_payment
            frequency = self.plan.code(batch, "premium_frequency", np.zeros(len(batch), bool))
            return in_payment | (frequency == SINGLE_PREMIUM)
        if name == "issue_date":
            is_deferred = policies["deferment"] > 0
            if not self.plan.stand_in("deferment"):
                return is_deferred
            return is_deferred | ~np.isnan(self.plan.stored(batch, "annuity_start_date"))
        has_end = policies["annuity_term"] != COLUMNS["annuity_term"].default
        if name == "term":
            years = batch.values[self._requests[name]] / self.plan.units(name)
            return has_end | (years + policies["age"] >= _AGE_FOR_LIFE)
        return has_end & (name == "maturity_date")

    def watch(self, batch: Batch, policies: Policies) -> None:
        """Records the first such row of each column. This may be called on any thread."""
        product = policies["product"]
        present = np.flatnonzero(np.bincount(product[product >= 0], minlength=1)).tolist()
        for name, (index, _) in self._requests.items():
            others = [
                other for other in present if other not in _READ_BY[name] and not self.plan.is_ignored_for(other, index)
            ]
            if not others:
                continue
            rows = np.isin([*ALL_PRODUCTS, -1], others).take(product) & self._is_filled(batch, name)
            if rows.any() and (rows := rows & ~np.asarray(self._is_harmless(batch, policies, name))).any():
                first = (int(batch.lines[rows.argmax()]), int(product[rows.argmax()]))
                with self._lock:
                    self._first[name] = min(first, self._first.get(name, first))

    def _remedy(self, name: str, product: int, heading: str) -> str:
        if product < ANNUITY or name not in _FOR_ANNUITY:
            return "npoint cannot value that term for this product, so check the product"
        ours = _FOR_ANNUITY[name]
        maps = [Option("map", heading, key=ours)]
        if self.plan.has("sum_assured"):  # a column that is mapped is no longer found by its heading
            maps.append(Option("map", heading, key=name))
        meaning = COLUMNS[ours].means or "the years of payment that are still to come"
        return f"If it is {meaning}, add {' '.join(map(str, maps))}"

    def _refuse(self) -> None:
        for name, (line, product) in sorted(self._first.items()):
            index = self._requests[name][0]
            heading = self.plan.table.header[index]
            # A column that is mapped to two of ours is read by the products of both.
            if any(product in _READ_BY.get(other, ()) for other in self.plan.names_of(index)):
                continue
            kind = "annuity" if product >= ANNUITY else "assurance"
            refuse(
                f"{heading} is filled in for the {PRODUCTS[product]} on {line_name(line)}, and that product does not "
                f"read it. {self._remedy(name, product, heading)}. If it changes no payment, add "
                f"{Option('ignore', f'{kind}:{heading}')}.",
                Location(self.plan.name, column=heading),
            )


def refuse_idle_stand_ins(plan: ReadingPlan, names_read: Collection[str]) -> None:
    """Refuses a date or an instalment that cannot be used, for want of another column."""
    for name, column in COLUMNS.items():
        if column.stands_for in names_read and plan.candidates(name) and not plan.stand_in(column.stands_for):
            if name == "modal_premium" and plan.holds("premium"):
                continue
            needed = next(way.columns[1] for way in STAND_INS[column.stands_for] if way.columns[0] == name)
            supply = Option("map", "COLUMN", key=needed)
            heading = plan.header(name)
            refuse(
                f"{heading} is not used, since it can stand in for {column.stands_for} only with {supply}. Add that, "
                f"or say that it is rightly unused with {Option('ignore', heading)}.",
                Location(plan.name, column=heading),
            )


def premium_hint(plan: ReadingPlan, requests: Collection[ColumnRequest]) -> list[ColumnRequest]:
    """The office premium, if no figure uses it. A nil one shows a policy that is paid up."""
    columns = plan.candidates("premium") or plan.candidates("modal_premium")
    is_unread = len(columns) == 1 and columns[0] not in dict(requests) and not plan.in_our_units
    return [(columns[0], Kind.HINT)] if is_unread and plan.has("sum_assured") else []


def refuse_nil_premiums(plan: ReadingPlan, batch: Batch, policies: Policies, rows: Array) -> None:
    """Refuses policies that would be credited with a net premium, although their office premium is nil."""
    for index in (plan.candidates("premium") or plan.candidates("modal_premium"))[:1]:
        premium = batch.values.get((index, Kind.HINT), batch.values.get((index, Kind.NUMBER)))
        if (
            premium is not None
            and (premium == 0).any()
            and (rows & (premium == 0) & policies.is_paying & ~policies["formula"]).any()
        ):
            heading = plan.table.header[index]
            refuse(
                f"{heading} is 0 for some policies that are within their premium term, and they would be credited "
                "with net premiums. If they are paid up, say so in a status and add "
                f"{Option('map', 'COLUMN', key='status')}, or add `premium_cap: 100%` to the basis, which limits each "
                f"net premium to the office premium. If not, add {Option('ignore', heading)}.",
                Location(plan.name, column=heading),
            )


class WholeDurations:
    """Finds a monthly basis that meets only whole durations, whose meaning was not stated."""

    def __init__(self) -> None:
        # By book: its policies so far, or None once one has a fraction of a year.
        self._whole: dict[ReadingPlan, int | None] = {}
        self._lock = threading.Lock()

    def watch(self, plan: ReadingPlan, policies: Policies, rows: Array) -> None:
        """`rows` are those on a monthly basis. This may be called on any thread."""
        in_years = plan.index("duration") is not None and not plan.in_months("duration")
        rows = rows & (policies["product"] < ANNUITY)
        is_settled = plan.layout.durations or plan.holds(BOOK_BETWEEN)
        if is_settled or plan.lenient or plan.in_our_units or not in_years or not rows.any():
            return
        are_whole = self._whole.get(plan, 0) is not None and not (policies["duration"][rows] % 1).any()
        with self._lock:
            if plan not in self._whole:
                plan.table.at_end.append(lambda: self._tell(plan))
            so_far = self._whole.get(plan, 0)
            self._whole[plan] = so_far + int(rows.sum()) if are_whole and so_far is not None else None

    def _tell(self, plan: ReadingPlan) -> None:
        if count := self._whole[plan]:
            heading = plan.header("duration")
            has_dates = plan.holds("issue_date")
            dated = f" To use the issue dates instead, add {Option('ignore', heading)}." if has_dates else ""
            (refuse if count >= _MANY_POLICIES or has_dates else warn)(
                f"{heading} is a whole number on every row, which puts each policy on its anniversary, with a premium "
                f"due today. If it is the years completed, add {Option('durations', 'completed')}. If it is exact, "
                f"add {Option('durations', 'exact')}.{dated}",
                Location(plan.name, column=heading),
            )
