"""Policies as records for the loop, with every period in whole months."""

import numpy as np

from npoint_cli.basis.mortality import kind_of_life
from npoint_cli.common.arrays import Array, factorise
from npoint_cli.inforce.columns import LIVES
from npoint_cli.inforce.policies import CHANCES_ALIVE, Policies, next_monthly_anniversary
from npoint_cli.products import (
    ASSURANCES,
    COVER_VARIES,
    FOR_LIFE,
    NEEDS_EVERY_LIFE,
    NO_LIFE,
    ONE_LIFE,
    PAYS_ON_DEATH,
    PAYS_ON_MATURITY,
    REVERTS,
    SECOND_DEATH,
    WITH_PROFITS,
)
from npoint_cli.products.annuities import annuity_period
from npoint_cli.valuation.alike import has_few_alike

Fields = dict[str, "Array | Fields"]


def _nearest_month(years: Array, part_month: Array | float = 0.0) -> Array:
    """The whole months in a period that starts with a part month."""
    return np.floor(12 * np.minimum(years, FOR_LIFE) - part_month + 0.5).astype(np.int64)


def _dtype(fields: Fields) -> np.dtype:
    return np.dtype(
        [(name, _dtype(field) if isinstance(field, dict) else field.dtype) for name, field in fields.items()], True
    )


def _fill(records: Array, fields: Fields) -> None:
    """Those of the fields that have a value for each record."""
    for name, field in fields.items():
        if isinstance(field, dict):
            _fill(records[name], field)
        elif field.size == len(records):
            records[name] = field


def _records(fields: Fields, size: int) -> Array:
    """A field may have one value for all. It is far quicker to repeat a record that has those than to fill each in."""
    shared = np.zeros(1, _dtype(fields))
    _fill(shared, fields)
    records = shared.repeat(size)
    _fill(records, fields)
    return records


def _life(policies: Policies, number: int, age: str, alive: Array) -> Fields:
    """The first, second or third life. Only an assured life has select rates, and only the first has a multiple."""
    column = policies.or_default
    whole = np.floor(column(age))
    return {
        "fraction": column(age) - whole,
        "multiple": column("mortality_multiple") if number == 0 else np.ones(1),
        "chance_alive": alive * column(CHANCES_ALIVE[number]),
        "months_rolled": column("months_rolled"),
        "age": whole.astype(np.int32),
        "kind": kind_of_life(number, column(LIVES[number][1])),
        "alive": alive,
        "select": np.array(age.startswith("entry_age")),
    }


class AssuranceRecords:
    """`covers` has a row for each shape of cover: the share of the sum assured that is paid on death in month k."""

    def __init__(self, policies: Policies) -> None:
        self._policies = policies
        product = policies["product"]
        self._term = _nearest_month(policies["term"])
        shape, self.covers = self._shapes_of_cover()
        first_died = policies.or_default("first_died")
        payable_on = policies.or_default("payable_on")
        months, part_month = next_monthly_anniversary(policies.months_since_issue)
        self._premium_term = np.minimum(_nearest_month(policies["premium_term"]), self._term)
        months_paid = np.clip(months - policies["months_paid_up"], 0, self._premium_term)
        premiums_end = np.where(policies["premiums_ceased"], months_paid, self._premium_term)
        fields: Fields = {
            "first": _life(policies, 0, "entry_age", first_died != 1),
            "second": _life(policies, 1, "entry_age2", first_died != 2),
            "number": policies.multiplier,
            **{name: policies.or_default(name) for name in ("sum_assured", "bonus", "premium")},
            "months_in_force": np.minimum(months, self._term),
            "part_month": part_month * (months <= self._term),
            "term": self._term,
            "premium_term": premiums_end,
            "cover": shape,
            "premium_frequency": policies["premium_frequency"].astype(np.int32),
            "two_lives": payable_on != ONE_LIFE,
            "second_death": payable_on == SECOND_DEATH,
            "on_death": PAYS_ON_DEATH[product].astype(float),
            "on_maturity": PAYS_ON_MATURITY[product],
            "with_profits": WITH_PROFITS[product],
        }
        self.now = _records(fields, len(policies))

    def at_entry(self) -> tuple[Array, Array]:
        """The distinct contracts as they were issued, and which of them each policy has."""
        now = self.now
        policies = self._policies
        start = np.minimum(now["months_in_force"], 0)
        of_lives = ("sex", "sex2", "entry_age", "entry_age2", "mortality_multiple", "payable_on")
        keys = [policies[name] for name in ("product", "premium_frequency", *of_lives)]
        if has_few_alike(policies, "entry_age"):
            first = contract = np.arange(len(now))
        else:
            first, contract = factorise([*keys, self._term, self._premium_term, now["cover"], start])
        issued = now.take(first)
        issued["months_in_force"] = start[first]
        issued["premium_term"] = self._premium_term[first]
        for life in (issued["first"], issued["second"]):
            life["alive"] = life["chance_alive"] = True
            life["months_rolled"] = 0
        return issued, contract

    def _shapes_of_cover(self) -> tuple[Array, Array]:
        """Shape 0 is level."""
        policies = self._policies
        months = np.arange(self._term.max())
        shape = np.zeros(len(policies), np.int32)
        covers = [np.ones((1, len(months)))]
        for number in np.flatnonzero(COVER_VARIES).tolist():
            product = ASSURANCES[number]
            rows = np.flatnonzero(policies["product"] == number)
            if len(rows):
                columns = {name: policies[name][rows] for name in product.cover_columns}
                columns["term"] = self._term[rows] / 12
                first, shape_of_row = factorise(list(columns.values()))
                shape[rows] = shape_of_row + sum(map(len, covers))
                in_term = months[: self._term[rows].max()]
                covers.append(np.zeros((len(first), len(months))))
                contracts = {name: column[first, None].astype(float) for name, column in columns.items()}
                covers[-1][:, in_term] = product.cover_in_month(contracts, in_term)
        return shape, np.vstack(covers)


def annuity_records(policies: Policies) -> Array:
    """An annuitant's years of age count from now, and have ultimate rates."""
    product = policies["product"]
    months, part_month = next_monthly_anniversary(policies["months_in_payment"])
    starts, guarantee_ends, ends = (_nearest_month(years, part_month) for years in annuity_period(policies))
    starts = np.where(months > 0, -months, starts)
    fields: Fields = {
        ordinal: _life(policies, number, age, policies.or_default(sex) != NO_LIFE)
        for number, (ordinal, (age, sex)) in enumerate(zip(("first", "second", "third"), LIVES, strict=True))
    }
    fields |= {
        "number": policies.multiplier,
        "annuity": policies["annuity"],
        "escalation": policies["escalation"],
        "reversion": policies["reversion"] * REVERTS[product],
        "starts": starts,
        "part_month": part_month,
        "guarantee_ends": np.where(policies["guarantee"] > 0, guarantee_ends, starts),
        "ends": ends,
        "frequency": policies["frequency"].astype(np.int32),
        "needs_every_life": NEEDS_EVERY_LIFE[product],
    }
    return _records(fields, len(policies))
