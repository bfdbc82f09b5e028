"""Policies collapsed to cells of whole ages and durations.

Valuation is linear in the amounts, and factors are interpolated linearly. So a fractional age or
duration only shares a policy's amounts between neighbouring cells, and nothing is approximated.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from npoint_cli.common.arrays import Array, factorise
from npoint_cli.inforce.columns import COLUMNS, columns_of
from npoint_cli.inforce.declaration import InCell
from npoint_cli.inforce.policies import Policies, default_of
from npoint_cli.products import ALL_ANNUITIES, ALL_ASSURANCES, ANNUITY, FOR_LIFE, REVERTS

# What a year's premiums, and a policy's initial expense, are in proportion to.
_PAID_IN_ADVANCE = {"sum_assured", "premium", "policies"}


class Keys(dict[str, Array]):
    """The keys of some cells. One that they have no use for holds its default."""

    def __missing__(self, name: str) -> Array:
        default = np.array(default_of(name))
        whole = name in COLUMNS and COLUMNS[name].in_cell is InCell.INTERPOLATED
        return np.full(len(self["product"]), default, np.int16 if whole else default.dtype)

    def take(self, rows: Array | slice) -> "Keys":
        return Keys({name: key[rows] for name, key in self.items()})


@dataclass
class Cells:
    """Amounts by key. The key `group` says whose they are."""

    keys: dict[str, Array] = field(default_factory=dict)
    amounts: dict[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.keys["group"]) if self.keys else 0

    def with_defaults(self) -> Keys:
        """The keys, with a default for any that the cells lack."""
        return Keys(self.keys)

    def key(self, name: str) -> Array:
        """One key, of shape (cells,)."""
        return self.with_defaults()[name]

    def collapsed(self) -> "Cells":
        """The cells with the amounts of equal keys added together."""
        if not len(self):
            return self
        first, cell = factorise(list(self.keys.values()))
        keys = {name: key[first] for name, key in self.keys.items()}
        return Cells(keys, {name: np.bincount(cell, amount) for name, amount in self.amounts.items()})

    def regrouped(self, numbers: Array) -> "Cells":
        """The cells with each group g renumbered as numbers[g]."""
        return Cells(self.keys | {"group": numbers[self.keys["group"]]}, self.amounts) if len(self) else self

    @staticmethod
    def join(parts: Sequence["Cells"]) -> "Cells":
        """The cells of every part, not yet collapsed."""
        parts = [part for part in parts if len(part)]
        if not parts:
            return Cells()
        names = sorted({name for part in parts for name in part.amounts})
        keys = dict.fromkeys(name for part in sorted(parts, key=lambda part: -len(part.keys)) for name in part.keys)
        return Cells(
            {name: np.concatenate([part.key(name) for part in parts]) for name in keys},
            {n: np.concatenate([p.amounts.get(n, np.zeros(len(p))) for p in parts]) for n in names},
        )


def _followed_by(values: Array, rows: Array) -> Array:
    """The values, and then those of `rows` again."""
    joined = np.empty(len(values) + len(rows), values.dtype)
    joined[: len(values)] = values
    values.take(rows, out=joined[len(values) :], mode="wrap")  # the default mode would copy its output
    return joined


class _Pieces:
    """Shares of policies, each at whole values of the variables split so far."""

    def __init__(self, policies: Policies, variables: dict[str, Array]) -> None:
        self.policies = policies
        self.values = variables | {"share": policies.multiplier}

    def __getitem__(self, name: str) -> Array:
        if name in self.values:
            return self.values[name]
        column = self.policies[name]
        if "row" not in self.values:
            return column
        rows = self.values["row"]
        return column.take(rows) if column.strides[0] else np.broadcast_to(column[0], len(rows))

    def split(self, name: str, upper_share: Array | None = None) -> tuple[Array, Array]:
        """Returns the fractions, and which pieces were split; their upper parts are added at the end."""
        whole = np.floor(self.values[name])
        fraction = self.values[name] - whole
        between = np.flatnonzero(fraction != 0)
        self.values[name] = whole.astype(np.int16)
        if len(between):
            self.values.setdefault("row", np.arange(len(whole)))
            self.values = {key: _followed_by(value, between) for key, value in self.values.items()}
            size = len(whole)
            moved = fraction if upper_share is None else upper_share
            self.values[name][size:] += 1
            self.values["share"][size:] *= moved.take(between)
            self.values["share"][:size] *= 1 - moved
        return fraction, between

    def amounts(self, names: Sequence[str]) -> dict[str, Array]:
        share = self["share"]
        policies = share * self["class_policies"] if "class_policies" in self.policies else share
        return {"policies": policies} | {name: share * self[name] for name in names}


def _held(policies: Policies, products: Sequence[int], part: InCell) -> list[str]:
    """The columns with this part in a cell, of those that the policies have."""
    return [name for name, column in columns_of(products).items() if column.in_cell is part and name in policies]


def _split_terms(pieces: _Pieces) -> None:
    term = pieces["term"]
    formula = pieces["formula"]
    whole = np.floor(term)
    # An endowment's factor is nearly linear in 1/n, so formula points interpolate n × the factor.
    upper_share = (term - whole) * np.where(formula, (whole + 1) / term, 1) if formula.any() else None
    fraction, between = pieces.split("term", upper_share)
    if len(between):
        # A real policy in its last part-year must not be valued as if past the shorter term.
        duration = pieces.values["duration"]
        late = ~formula[between] & (duration[between] > whole[between])
        lower = between[late]
        upper = len(term) + np.flatnonzero(late)
        duration[upper] = whole[lower] + (duration[lower] - whole[lower]) / fraction[lower]
        duration[lower] = whole[lower]


def _unearned_instalments(amounts: dict[str, Array], rows: Array, elapsed: Array, frequency: Array) -> dict[str, Array]:
    """With m instalments, the share of the year's premium that is paid for time to come is (⌈sm⌉ − sm)/m."""
    due = elapsed[rows] * frequency[rows]
    # Rounding must not put an instalment that is due today a moment in the past.
    share = np.maximum(np.ceil(due - 1e-9) - due, 0) / frequency[rows] / (1 - elapsed[rows])
    unearned = {}
    for name in amounts.keys() & {"sum_assured", "premium"}:
        unearned[f"unearned_instalment_{name}"] = np.zeros(len(amounts[name]))
        unearned[f"unearned_instalment_{name}"][rows] = amounts[name][rows] * share
    return unearned


def _new_business(duration: Array, formula: Array) -> dict[str, Array]:
    """A real policy with a negative duration starts that far ahead. A formula's point is only out of range."""
    years_to_start = np.where(formula, 0, np.maximum(-duration, 0)).astype(np.int16)
    return {"duration": duration + years_to_start, "years_to_start": years_to_start}


def assurance_cells(policies: Policies, marks: Sequence[str]) -> Cells:
    """Assurances shared between whole ages, terms and durations. Each of the `marks` becomes a key."""
    term = np.minimum(policies["term"], FOR_LIFE)
    paying = policies["premium_term"]
    variables = {name: policies[name] for name in _held(policies, ALL_ASSURANCES, InCell.INTERPOLATED)}
    variables |= {"term": term, "premium_term": np.where(paying < term, np.maximum(paying, 1), FOR_LIFE)}
    pieces = _Pieces(policies, variables)
    _split_terms(pieces)
    for name in variables:
        if name not in ("term", "duration"):
            pieces.split(name)
    elapsed, part_year = pieces.split("duration")
    apart = (*_held(policies, ALL_ASSURANCES, InCell.KEY), *variables, *filter(policies.__contains__, marks))
    keys = {name: pieces[name] for name in ("group", *apart)}
    keys["premium_term"] = np.minimum(keys["premium_term"], keys["term"])
    amounts = pieces.amounts(_held(policies, ALL_ASSURANCES, InCell.AMOUNT))
    if keys["duration"].min() < 0:
        keys |= _new_business(keys["duration"], pieces["formula"])
        part_year = part_year[keys["years_to_start"][part_year] == 0]
    # The share 1 - s at the lower duration is also the unearned share of the year's premium.
    if "formula" in policies:
        part_year = part_year[~pieces["formula"][part_year]]
    if not len(part_year):
        return Cells(keys, dict(sorted(amounts.items())))
    unearned = np.zeros(len(keys["group"]), bool)
    unearned[part_year] = True
    amounts |= {f"unearned_{name}": amounts[name] * unearned for name in amounts.keys() & _PAID_IN_ADVANCE}
    if "premium_frequency" in keys:
        amounts |= _unearned_instalments(amounts, part_year, elapsed, keys["premium_frequency"])
    # Sum assured × s(1 - s), from which a pocket learns how a floor bends within the year.
    amounts["unearned_elapsed"] = amounts["unearned_sum_assured"].copy()
    amounts["unearned_elapsed"][: len(elapsed)] *= elapsed
    return Cells(keys, dict(sorted(amounts.items())))


def _between_instalments(annuity: Array, pieces: _Pieces) -> dict[str, Array]:
    """An annuity in payment as a blend of its values at the instalments, and at the increases, on either side.

    With a share w of an instalment's period gone, it is worth w of an instalment more in arrears, and 1 − w of one
    less in advance. With a share y of its year gone, its later payments are those of 1 + y × escalation.
    """
    years_in_payment = np.maximum(pieces["months_in_payment"], 0) / 12
    frequency = pieces["frequency"]
    # Rounding must not put an instalment that is due today a moment ahead.
    period_gone = np.round(years_in_payment * frequency, 9) % 1
    year_gone = np.round(years_in_payment, 9) % 1
    instalment = annuity / frequency
    increased = 1 + year_gone * pieces["escalation"]
    return {
        "annuity": annuity * increased,
        "accrued_instalment": instalment * period_gone,
        "prepaid_instalment": instalment * (1 - period_gone) * (period_gone > 0),
    }


def annuity_cells(policies: Policies, marks: Sequence[str]) -> Cells:
    """Annuities shared between whole ages and periods. Each of the `marks` becomes a key."""
    interpolated = _held(policies, ALL_ANNUITIES, InCell.INTERPOLATED)
    pieces = _Pieces(policies, {name: np.minimum(policies[name], FOR_LIFE) for name in interpolated})
    for name in interpolated:
        pieces.split(name)
    apart = (*_held(policies, ALL_ANNUITIES, InCell.KEY), *interpolated, *filter(policies.__contains__, marks))
    keys = {name: pieces[name] for name in ("group", *apart)}
    amounts = pieces.amounts(_held(policies, ALL_ANNUITIES, InCell.AMOUNT))
    if "months_in_payment" in policies:
        amounts |= _between_instalments(amounts["annuity"], pieces)
    if (survivor := REVERTS[keys["product"]]).any():
        share = pieces["reversion"] * survivor
        amounts |= {
            "later_annuity": amounts["annuity"] * share,
            "later_policies": amounts["policies"] * (share > 0),
        }
    return Cells(keys, amounts)


def cells_of(policies: Policies, marks: Sequence[str]) -> tuple[Cells, Cells]:
    """The cells of the assurances, and of the annuities, not yet collapsed."""
    annuitant = policies["product"] >= ANNUITY
    by_kind = []
    for rows, cells in ((~annuitant, assurance_cells), (annuitant, annuity_cells)):
        by_kind.append(cells(policies if rows.all() else policies.take(rows), marks) if rows.any() else Cells())
    return by_kind[0], by_kind[1]
