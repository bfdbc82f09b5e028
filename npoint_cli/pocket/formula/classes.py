"""A book split into the classes that each get their own formula points, with their moments."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from npoint_cli.common.arrays import Array, factorise
from npoint_cli.common.errors import UsageError, line_name, note, some
from npoint_cli.files.fields.numbers import plain
from npoint_cli.inforce.book import Book, BookBuilder
from npoint_cli.inforce.columns import COLUMNS, LIVES, columns_of
from npoint_cli.inforce.names import CODES, code_word
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.rows import Label, Rows
from npoint_cli.moments.tally import MomentVariable, Tally
from npoint_cli.pocket.formula.ages import MODERN_AGES, AgeRange, usual_ages
from npoint_cli.pocket.formula.recipe import ANNUITY_COLUMNS, ASSURANCE_COLUMNS, MomentsNeeded
from npoint_cli.points.moments import Moments, PowerSums, powers_to
from npoint_cli.products import (
    ALL_ANNUITIES,
    ALL_ASSURANCES,
    ANNUITY,
    FOR_LIFE,
    HAS_TERM,
    NO_LIFE,
    PARAMETERS,
    PAYABLE_ON,
    PRODUCTS,
    SEXES,
    UNSTATED,
)

# Where the term is not a variable, a class is split at these terms, and regression does the rest.
TERM_BANDS = (7.5, 15.5, 25.5, 45.5)


# The columns that a class may be split on, in order; and those on which two classes can be merged again.
_SPLITS = {name: column.split for name, column in COLUMNS.items() if column.split}
MERGEABLE = tuple(name for name, split in _SPLITS.items() if split.mergeable)
# Stands for the end of premiums that are paid for life, where they are averaged with limited ones.
_LAST_PAYING_AGE = 100

Fixed = dict[str, str | float | None]


@dataclass
class Class:
    """One class's moments for one amount: of its `chosen` variables first, and then of `others`."""

    title: str
    # Columns that hold one value throughout the class.
    fixed: Fixed
    amount: str
    moments: Moments
    chosen: list[MomentVariable]
    others: list[MomentVariable]
    policies: float | None = None
    per_year_of_term: bool = False
    # The mean of one quantity at each whole value of another: rows of (value, weight, mean).
    profiles: list[Array] = field(default_factory=list)
    # Its product and label, and the values that it was split on. One label has a class for each amount.
    key: tuple[int, Label] = (0, ())
    splits: dict[str, float] = field(default_factory=dict)
    ages: AgeRange = AgeRange()

    @property
    def is_main(self) -> bool:
        return self.amount not in ("bonus", "premium")

    def mean_of(self, name: str) -> float:
        """Of a column that is among the `others`, or else a variable."""
        names = [variable.name for variable in (*self.chosen, *self.others)]
        return float(self.moments.mean[len(names) - 1 - names[::-1].index(name)])

    @property
    def total(self) -> float:
        return self.moments.total * (self.mean_of("term") if self.per_year_of_term else 1)


def _splits(policies: Policies, product: int, chosen: list[MomentVariable]) -> dict[str, Array]:
    """What a class is split on besides --by: whatever no variable or regression can stand in for."""
    splits = {}
    for name in filter(columns_of([product]).__contains__, _SPLITS):
        if name == "term":
            banded = HAS_TERM[product] and not any("term" in variable.parts for variable in chosen)
            splits[name] = np.searchsorted(TERM_BANDS, policies[name]) + 1 if banded else np.zeros(len(policies), int)
        elif name == "premium_term":
            splits[name] = policies[name] < policies["term"]
        elif _SPLITS[name].by_presence:  # past FOR_LIFE, a term is no term
            splits[name] = np.minimum(policies[name], FOR_LIFE) != COLUMNS[name].default
        else:
            splits[name] = policies[name]
    return splits


def _others(policies: Policies, columns: Sequence[str]) -> list[Array]:
    for_life = np.minimum(policies["term"], np.maximum(_LAST_PAYING_AGE - policies["entry_age"], 1))
    paying = np.where(policies["premium_term"] < policies["term"], policies["premium_term"], for_life)
    return [paying if name == "premium_term" else policies[name] for name in columns]


def _profiled(plan: MomentsNeeded, policies: Policies, values: list[Array]) -> list[tuple[Array, Array]]:
    """Pairs of (what to group by, what to average): for correlation ratios, or for Lidstone's Z."""
    if plan.kind == "daw":
        return [(values[0], values[1]), (values[1], values[0])]
    if plan.kind == "lidstone":
        return [
            (
                policies["term"] - policies["duration"],
                plan.gompertz ** np.minimum(policies["entry_age"] + policies["term"], 200),
            )
        ]
    return []


Key = tuple[int, str, int]  # product, amount, and which profile (-1 for the moments themselves)
Part = tuple[Key, list[Label], PowerSums]


def _labelled(rows: Rows, product_rows: Array, splits: Sequence[Array]) -> tuple[Array, list[Label]]:
    """The class of each of the `own` rows; and each class's group, smoker code and splits."""
    group = rows.policies["group"][product_rows]
    apart = [(codes[product_rows], words) for codes, words in rows.kept_apart.values()]
    first, member = factorise([group, *(codes for codes, _ in apart), *splits])
    return member, [
        (
            *rows.labels[group[row]],
            *(words[codes[row]] for codes, words in apart),
            *(plain(float(s[row])) for s in splits),
        )
        for row in first.tolist()
    ]


def _tally_product(
    plan: MomentsNeeded, policies: Policies, columns: Sequence[str], member: Array, labels: list[Label]
) -> list[Part]:
    product = int(policies["product"][0])
    chosen = plan.variables(product)
    values = [variable.values(policies.__getitem__) for variable in chosen] + _others(policies, columns)
    for variable, value in zip(chosen, values, strict=False):
        if not np.isfinite(value).all():
            line = line_name(policies["line"][np.isinf(value)][0])
            raise UsageError(f"{variable.name} is infinite on {line}. Use another scale.")
    padding = (0,) * len(columns)
    powers = [*powers_to(2, len(values)), *(p + padding for p in powers_to(plan.order, len(chosen)))]
    if HAS_TERM[product] and len(chosen) == 2:  # for the spread of the term
        powers += [p + padding[1:] for p in powers_to(3, 3)]
    powers = list(dict.fromkeys(powers))
    parts: list[Part] = []
    for amount in (
        "policies",
        *(("annuity",) if product >= ANNUITY else ("sum_assured", "bonus", "premium")),
    ):
        if amount != "policies" and amount not in policies:
            continue
        weights = policies.multiplier * (1 if amount == "policies" else policies[amount])
        shares = weights / policies["term"] if plan.per_year_of_term(product) else weights
        parts.append(((product, amount, -1), labels, PowerSums.of(values, shares, member, len(labels), powers)))
        for number, (key, value) in enumerate(_profiled(plan, policies, values)):
            unscaled = chosen[number].off_scale(key) if plan.kind == "daw" else key
            whole = np.floor(unscaled + 1e-9)
            top, cell = factorise([member, whole])
            cells = [(*labels[member[row]], plain(float(whole[row]))) for row in top.tolist()]
            parts.append(
                (
                    (product, amount, number),
                    cells,
                    PowerSums.of([value], weights, cell, len(cells), powers_to(2, 1)),
                )
            )
    return parts


def _written(name: str, value: float) -> str | float | None:
    """A class's own value of a column, as its rows show it. A default is left blank."""
    if value == COLUMNS[name].default or (name.startswith("sex") and value == UNSTATED):
        return None
    return code_word(name, int(value)) if name in CODES and not CODES[name][1][0].isdigit() else value


def _title(product: int, splits: dict[str, float]) -> list[str]:
    if product >= ANNUITY:
        return [SEXES[int(splits[sex])] for _, sex in LIVES if splits[sex] != NO_LIFE]
    band = int(splits["term"])
    edges = (0, *TERM_BANDS, 999)
    joint = int(splits["payable_on"])
    return [
        SEXES[int(splits["sex"])],
        ("limited premiums" if splits["premium_term"] else ""),
        f"terms {edges[band - 1]:g} to {edges[band]:g}" if band else "",
        PAYABLE_ON[joint] * bool(joint),
    ]


def described(product: int, groups: dict[str, str], splits: dict[str, float]) -> tuple[str, Fixed]:
    """A class's title, and the columns that are the same on all its rows. None leaves a column blank."""
    fixed: Fixed = {**groups, "product": PRODUCTS[product]}
    for name, value in splits.items():
        if _SPLITS[name].by_presence:
            fixed |= {} if value else {name: None}
        elif name != "term":
            written = _written(name, value)
            fixed |= {name: written} if written is not None or product >= ANNUITY or name == "sex" else {}
    if product >= ANNUITY:
        fixed |= {age: None for age, sex in LIVES if splits[sex] == NO_LIFE}
    else:
        fixed |= {} if HAS_TERM[product] else {"term": None}
        fixed |= {} if splits["payable_on"] else {"entry_age2": None}
        fixed |= {name: None for name in PARAMETERS if product not in COLUMNS[name].products}
    words = [*groups.values(), PRODUCTS[product], *_title(product, splits)]
    return ", ".join(dict.fromkeys(filter(None, words))), fixed


@dataclass
class _Tallied:
    parts: list[Part]
    ages: dict[bool, AgeRange]
    kept_apart: list[str]
    split_names: dict[int, list[str]]
    cells: Book | None


class ClassReducer:
    """A book's moments, class by class.

    `held` names the book's columns. `with_cells` keeps each class's cells too, so that it can be valued.
    """

    def __init__(self, plan: MomentsNeeded, by: Sequence[str], held: Collection[str], with_cells: bool = False) -> None:
        self._plan = plan
        self._names = by
        regressed = [
            name for name in held if COLUMNS[name].regressed and (name != "entry_age2" or "payable_on" in held)
        ]
        self._further = {
            annuity: [name for name in regressed if name in columns_of(products)]
            for annuity, products in ((False, ALL_ASSURANCES), (True, ALL_ANNUITIES))
        }
        self._tallies: dict[Key, Tally] = {}
        self._split_names: dict[int, list[str]] = {}
        self._kept_apart: list[str] = []
        # For assurances, and for annuities.
        self._ages = {annuity: usual_ages(annuity, "smoker" in held) for annuity in (False, True)}
        self._cells = BookBuilder() if with_cells else None
        # Held back, so that one plan's fault does not stop a pass that others share.
        self._fault: UsageError | None = None

    def _columns(self, product: int) -> list[str]:
        return [*(ANNUITY_COLUMNS if product >= ANNUITY else ASSURANCE_COLUMNS), *self._further[product >= ANNUITY]]

    def part(self, rows: Rows) -> _Tallied | UsageError:
        try:
            return self._tallied(rows)
        except UsageError as fault:
            return fault

    def _tallied(self, rows: Rows) -> _Tallied:
        if (ahead := rows.policies["duration"] < 0).any():
            raise UsageError(
                f"The policy on {line_name(rows.policies['line'][ahead][0])} has not yet started, and a formula cannot "
                "stand for it. Use the calibrated pocket."
            )
        tallied = _Tallied([], dict(self._ages), list(rows.kept_apart), {}, None)
        group = np.zeros(len(rows.policies), np.intp)
        keys = list[Label]()
        for product in np.unique(rows.policies["product"]).tolist():
            product_rows = rows.policies["product"] == product
            policies = rows.policies.take(product_rows)
            splits = _splits(policies, product, self._plan.variables(product))
            member, labels = _labelled(rows, product_rows, list(splits.values()))
            tallied.parts += _tally_product(self._plan, policies, self._columns(product), member, labels)
            tallied.ages[product >= ANNUITY] = tallied.ages[product >= ANNUITY].including(policies)
            tallied.split_names[product] = list(splits)
            group[product_rows] = member + len(keys)
            keys += [(str(product), *label) for label in labels]
        if self._cells:
            tallied.cells = Book.of(rows.policies.but(group=group), keys)
        return tallied

    def add(self, part: _Tallied | UsageError) -> None:
        if isinstance(part, UsageError):
            self._fault = self._fault or part
            return
        for key, labels, sums in part.parts:
            self._tallies.setdefault(key, Tally()).add(labels, sums)
        self._ages = {kind: ages.joined(part.ages[kind]) for kind, ages in self._ages.items()}
        self._split_names |= part.split_names
        self._kept_apart = part.kept_apart
        if self._cells and part.cells:
            self._cells.add(part.cells)

    @cached_property
    def cells(self) -> Book | None:
        """Its labels are each class's product number and label."""
        return self._cells.finish() if self._cells else None

    def classes(self) -> list[Class]:
        if self._fault:
            raise self._fault
        if further := [*dict.fromkeys(self._further[False] + self._further[True])]:
            note(f"A formula has no variable for {some(further)}, so each point takes a value by regression.")
        by_key = {key: tally.moments() for key, tally in self._tallies.items()}
        return [
            policy_class
            for product in sorted({key[0] for key in by_key})
            for label, head_count in by_key[product, "policies", -1].items()
            if head_count
            for policy_class in self._of_label(by_key, product, label)
        ]

    def _of_label(self, by_key: dict[Key, dict[Label, Moments | None]], product: int, label: Label) -> Iterator[Class]:
        plan = self._plan
        names = [*self._names, *self._kept_apart]
        splits = dict(zip(self._split_names[product], map(float, label[len(names) :]), strict=True))
        held = {
            a: m for (p, a, n), by_label in by_key.items() if (p, n) == (product, -1) and (m := by_label.get(label))
        }
        ages = self._ages[product >= ANNUITY]
        counted = Class(
            *described(product, dict(zip(names, label, strict=False)), splits),
            "policies",
            held["policies"],
            plan.variables(product),
            [MomentVariable.parse(name) for name in self._columns(product)],
            per_year_of_term=plan.per_year_of_term(product),
            key=(product, label),
            splits=splits,
            ages=ages.joined(MODERN_AGES) if len(self._split_names) == 1 else ages,
        )
        main = next(name for name in ("sum_assured", "annuity", "policies") if name in held)
        for column in (main, *(name for name in ("bonus", "premium") if name in held)):
            cells = [by_key[product, column, n] for n in (0, 1) if (product, column, n) in by_key]
            profiles = [
                np.array(
                    [
                        (float(cell[-1]), m.total, m.mean[0])
                        for cell, m in book_cells.items()
                        if m and cell[:-1] == label
                    ]
                )
                for book_cells in cells
            ]
            moments = with_ratios(held[column], profiles) if plan.kind == "daw" else held[column]
            policies = counted.total if column == main else 0.0
            yield replace(counted, amount=column, moments=moments, policies=policies, profiles=profiles)


def with_ratios(moments: Moments, profiles: list[Array]) -> Moments:
    """The share of each variable's variance that the other's whole values explain."""
    explained = {}
    for number, (_, weights, means) in enumerate(profile.T for profile in profiles):
        between = weights @ (means - moments.mean[1 - number]) ** 2 / weights.sum()
        explained[f"explained:{number}"] = max(float(between / (moments.sd[1 - number] ** 2 or 1)), 0.0)
    return replace(moments, constants=explained)
