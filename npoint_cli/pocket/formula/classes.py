"""A book split into the classes that each get their own formula points, with their moments."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from npoint_cli.arrays import Array, factorise
from npoint_cli.errors import UsageError, notes, suggest
from npoint_cli.files.fields.numbers import plain
from npoint_cli.inforce.groups import Label
from npoint_cli.inforce.policies import LIVES, Policies
from npoint_cli.inforce.reader import Rows
from npoint_cli.moments.tally import Tally
from npoint_cli.moments.variables import DERIVED, Variable
from npoint_cli.points import endowments
from npoint_cli.points.methods import Method
from npoint_cli.points.moments import Moments, PowerSums, powers_to
from npoint_cli.products import ANNUITY, ENDOWMENT, NO_LIFE, PRODUCTS, PURE_ENDOWMENT, SEXES, WHOLE_LIFE

ASSURANCE_COLUMNS = ("term", "entry_age", "duration", "premium_term")
ANNUITY_COLUMNS = ("age", "age2", "age3", "guarantee")
# Where the term is not a variable, a class is split at these terms, and regression does the rest.
TERM_BANDS = (7.5, 15.5, 25.5, 45.5)


@dataclass(frozen=True)
class Plan:
    """What one pass must tally. Methods with equal plans can share the pass."""

    names: tuple[str, ...]
    count: int
    order: int
    kind: str = ""  # "endowment", "lidstone", "grid" or "daw"
    gompertz: float = 1.1

    @staticmethod
    def of(method: Method, order: int, names: Sequence[str], lidstone: bool, gompertz: float) -> "Plan":
        kind = ("lidstone" if lidstone else "endowment") if method.for_endowments else method.name
        if names and (method.for_endowments or (len(names) != method.variables and method.order != 1)):
            wanted = (
                "its own variables: drop --vars"
                if method.for_endowments
                else f"{method.variables} in --vars, not {len(names)}"
            )
            raise UsageError(f"--method {method.name} takes {wanted}.")
        kind = kind if kind in ("endowment", "lidstone", "grid", "daw") else ""
        return Plan(tuple(names), len(names) or method.variables, max(order, 4), kind, gompertz)

    def variables(self, product: int) -> list[Variable]:
        """Those asked for, if they describe this product; otherwise its usual ones."""
        columns = ANNUITY_COLUMNS if product >= ANNUITY else ASSURANCE_COLUMNS
        asked = [Variable.parse(name) for name in self.names]
        for variable in asked:
            if not set(variable.parts) <= {*ASSURANCE_COLUMNS, *ANNUITY_COLUMNS}:
                usable = [*ASSURANCE_COLUMNS, *ANNUITY_COLUMNS, *DERIVED]
                raise UsageError(f"A policy cannot be placed by {variable.name}. {suggest(variable.quantity, usable)}")
        if asked and all(set(variable.parts) <= set(columns) for variable in asked):
            return asked
        if product >= ANNUITY:
            names = columns[: self.count]
        elif self.kind in ("endowment", "lidstone"):
            names = endowments.VARIABLES
        elif self.kind == "grid" and product in (ENDOWMENT, PURE_ENDOWMENT):
            names = ("term", "duration")
        else:
            names = ("attained_age",) if self.count == 1 else ("entry_age", "duration", "term")[: self.count]
        if asked and not (product >= ANNUITY and self.names == ("attained_age",)):
            notes.info(f"--vars does not describe {PRODUCTS[product]}, which uses {', '.join(names)}.")
        return [Variable.parse(name) for name in names]

    def per_year_of_term(self, product: int) -> bool:
        """Joseph's grid works on amount ÷ n, since n × an endowment's factor is the smoother."""
        terms = any(variable.name == "term" for variable in self.variables(product))
        return self.kind == "grid" and terms and product in (ENDOWMENT, PURE_ENDOWMENT)


@dataclass
class Class:
    """One class's moments for one amount: of its `chosen` variables first, and then of `others`."""

    title: str
    # Columns that hold one value throughout the class.
    fixed: dict[str, str | float | None]
    amount: str
    moments: Moments
    chosen: list[Variable]
    others: list[Variable]
    policies: float | None = None
    per_year_of_term: bool = False
    # The mean of one quantity at each whole value of another: rows of (value, weight, mean).
    profiles: list[Array] = field(default_factory=list)


def _splits(policies: Policies, product: int, chosen: list[Variable]) -> dict[str, Array]:
    """What a class is split on besides --by: whatever no variable or regression can stand in for."""
    if product >= ANNUITY:
        columns = {
            name: policies[name] for name in (*(sex for _, sex in LIVES), "reversion", "escalation", "frequency")
        }
        return columns | {"guaranteed": policies["guarantee"] > 0}
    limited = policies["premium_term"] < policies["term"]
    banded = product != WHOLE_LIFE and not any("term" in variable.parts for variable in chosen)
    return {
        "sex": policies["sex"],
        "premiums": limited,
        "band": np.searchsorted(TERM_BANDS, policies["term"]) + 1 if banded else np.zeros(len(policies), int),
    }


def _profiled(plan: Plan, policies: Policies, values: list[Array]) -> list[tuple[Array, Array]]:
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


def _tally_product(plan: Plan, rows: Rows, product: int) -> list[Part]:
    policies = rows.policies.take(rows.policies["product"] == product)
    chosen = plan.variables(product)
    columns = ANNUITY_COLUMNS if product >= ANNUITY else ASSURANCE_COLUMNS
    values = [variable.values(policies.__getitem__) for variable in chosen] + [policies[name] for name in columns]
    for variable, value in zip(chosen, values, strict=False):
        if not np.isfinite(value).all():
            raise UsageError(
                f"{variable.name} is infinite on line {policies['line'][np.isinf(value)][0]}. Use another scale."
            )
    padding = (0,) * len(columns)
    powers = list(
        dict.fromkeys([*powers_to(2, len(values)), *(p + padding for p in powers_to(plan.order, len(chosen)))])
    )
    splits = list(_splits(policies, product, chosen).values())
    first, member = factorise([policies["group"], *(split + 0 for split in splits)])
    labels = [(*rows.labels[policies["group"][row]], *(plain(float(s[row])) for s in splits)) for row in first.tolist()]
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


def _described(product: int, by: Sequence[str], label: Label) -> tuple[str, dict[str, str | float | None]]:
    fixed: dict[str, str | float | None] = {
        **dict(zip(by, label, strict=False)),
        "product": PRODUCTS[product],
    }
    codes, words = [float(text) for text in label[len(by) :]], [*label[: len(by)], PRODUCTS[product]]
    if product >= ANNUITY:
        for (age, sex), code in zip(LIVES, codes, strict=False):
            fixed |= {age: None, sex: None} if code == NO_LIFE else {sex: SEXES[int(code)] or None}
        for name, code, usual in zip(("reversion", "escalation", "frequency"), codes[3:], (1, 0, 1), strict=False):
            fixed[name] = None if code == usual else code
        fixed |= {} if codes[6] else {"guarantee": None}
        words += [SEXES[int(code)] for code in codes[:3] if code != NO_LIFE]
    else:
        sex_code, premiums, band = map(int, codes)
        fixed |= {"sex": SEXES[sex_code] or None} | ({} if premiums else {"premium_term": None})
        fixed |= {"term": None} if product == WHOLE_LIFE else {}
        edges = (0, *TERM_BANDS, 999)
        words += [
            SEXES[sex_code],
            "limited premiums" * premiums,
            f"terms {edges[band - 1]:g} to {edges[band]:g}" if band else "",
        ]
    return ", ".join(dict.fromkeys(filter(None, words))), fixed


class ClassReducer:
    """A book's moments, class by class. `names` are our names for the columns of --by."""

    def __init__(self, plan: Plan, names: Sequence[str]) -> None:
        self._plan, self._names = plan, names
        self._tallies: dict[Key, Tally] = {}
        # Held back, so that one plan's fault does not stop a pass that others share.
        self._fault: UsageError | None = None

    def part(self, rows: Rows) -> list[Part] | UsageError:
        products = np.unique(rows.policies["product"]).tolist()
        try:
            return [part for product in products for part in _tally_product(self._plan, rows, product)]
        except UsageError as fault:
            return fault

    def add(self, part: list[Part] | UsageError) -> None:
        if isinstance(part, UsageError):
            self._fault = self._fault or part
            return
        for key, labels, sums in part:
            self._tallies.setdefault(key, Tally()).add(labels, sums)

    def classes(self) -> list[Class]:
        if self._fault:
            raise self._fault
        return _classes(self._plan, self._names, self._tallies)


def _classes(plan: Plan, names: Sequence[str], tallies: dict[Key, Tally]) -> list[Class]:
    found = {key: tally.moments() for key, tally in tallies.items()}
    classes = []
    for product in sorted({key[0] for key in found}):
        chosen, per_year = plan.variables(product), plan.per_year_of_term(product)
        others = [Variable.parse(name) for name in (ANNUITY_COLUMNS if product >= ANNUITY else ASSURANCE_COLUMNS)]
        for label, head_count in found[product, "policies", -1].items():
            if head_count is None:
                continue
            held = {a: m for (p, a, n), each in found.items() if (p, n) == (product, -1) and (m := each.get(label))}
            main = next(name for name in ("sum_assured", "annuity", "policies") if name in held)
            policies = head_count.total * (head_count.mean[len(chosen)] if per_year else 1)
            for column in (main, *(name for name in ("bonus", "premium") if name in held)):
                profiles = [
                    np.array(
                        [
                            (float(cell[-1]), m.total, m.mean[0])
                            for cell, m in found[product, column, n].items()
                            if m and cell[:-1] == label
                        ]
                    )
                    for n in (0, 1)
                    if (product, column, n) in found
                ]
                moments = _with_ratios(held[column], profiles) if plan.kind == "daw" else held[column]
                share = policies if column == main else 0.0
                classes.append(
                    Class(
                        *_described(product, names, label),
                        column,
                        moments,
                        chosen,
                        others,
                        share,
                        per_year,
                        profiles,
                    )
                )
    return classes


def _with_ratios(moments: Moments, profiles: list[Array]) -> Moments:
    """The share of each variable's variance that the other's whole values explain."""
    explained = {}
    for number, (_, weights, means) in enumerate(profile.T for profile in profiles):
        between = weights @ (means - moments.mean[1 - number]) ** 2 / weights.sum()
        explained[f"explained:{number}"] = max(float(between / (moments.sd[1 - number] ** 2 or 1)), 0.0)
    return replace(moments, constants=explained)
