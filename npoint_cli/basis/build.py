"""A basis from its settings, with every value checked."""

import contextlib
import re
import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from npoint_cli.basis import interest, life_table
from npoint_cli.basis.formulas.entries import FORMULA_KEYS, NO_ENTRIES, Entries, is_null, read_entries
from npoint_cli.basis.formulas.lookups import load_lookup
from npoint_cli.basis.formulas.program import program_of
from npoint_cli.basis.improvement import Improvement, Scale, YearlyTables
from npoint_cli.basis.inheritance import carried_adjustments, lost_adjustments, replaced_scales
from npoint_cli.basis.interest import Interest
from npoint_cli.basis.life_table import LifeTable
from npoint_cli.basis.model import Assumptions, Basis, Context, Expenses, Marks, Multipliers, Rule, SurrenderScale
from npoint_cli.basis.mortality import MOST_LIVES, Mortality
from npoint_cli.basis.overlay import (
    GROSS_KEYS,
    NET_KEYS,
    SEX_KEYS,
    SOURCE_KEYS,
    age_shift_of,
    mortality_by_sex,
    overlay,
    scale_of,
    spelled_out,
    swept,
    swept_with_sections,
)
from npoint_cli.basis.published.choice import CURVE_KEYS, PLACE_KEYS, choice_of
from npoint_cli.basis.published.curves import load_curve
from npoint_cli.basis.published.scales import load_scales
from npoint_cli.basis.published.tables import load_tables
from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Diagnostic, Location, note, refuse, warn
from npoint_cli.common.options import Option
from npoint_cli.files.selection import conditions_of
from npoint_cli.files.settings import Setting
from npoint_cli.products import PRODUCTS

Loaded = TypeVar("Loaded")

CHOICES = {
    "method": ("net_premium", "gross_premium"),
    "projection": ("yearly", "monthly"),
    "within_year": ("uniform", "constant_force"),
    "claims": ("end_of_year", "immediate"),
    "annuity_timing": ("arrears", "advance", "continuous"),
}
ASSUMPTION_KEYS = (
    "interest",
    "mortality",
    *CHOICES,
    "improvement",
    *GROSS_KEYS,
    *NET_KEYS,
    "floor",
    "instalments",
    "part_month",
    *FORMULA_KEYS,
)
BASIS_KEYS = (
    *ASSUMPTION_KEYS,
    "name",
    "extends",
    "products",
    "rules",
    "valuation_year",
    "replaces_scale",
    "inherits_rules",
    "exchange_rates",
    "contract_basis",
    "multipliers",
)
_LIFE_KEYS = (*SOURCE_KEYS, "select", "scale", "age_shift", "improvement")
_OTHER_PRODUCTS = -1

_EXPENSE_KEYS = ("per_policy", "share_of_premium", "per_claim", "initial", "inflation")
_LEAST_EXCHANGE_RATE = 1e-12
_SURRENDERED = ("reserve", "sum_assured", "premiums_paid")


class Builder:
    """Builds bases, and reads each table or curve that they share only once."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.reading = context.reading
        self._loaded: dict[Hashable, Any] = {}
        # Rules are combined as the book's policies are met, on any thread.
        self._lock = threading.Lock()

    def basis(self, written: Setting, name: str, sweep: Sequence[Setting] = (), projection: str = "yearly") -> Basis:
        """The basis that a document describes, with its products and rules, at one value of each variation.

        `projection` is for any gross premium assumptions that name none.
        """
        document = swept(written, sweep)
        keys = document.mapping(BASIS_KEYS)
        year = keys["valuation_year"].whole(1800, 2300) if "valuation_year" in keys else self.context.valuation_year
        products = {}
        for product, changes in (keys["products"].mapping(PRODUCTS) if "products" in keys else {}).items():
            changes.mapping(ASSUMPTION_KEYS)
            products[PRODUCTS.index(product)] = changes
        if "rules" in keys and len(keys["rules"].items()) > limits.RULES:
            keys["rules"].fail(f"these are past the limit of {limits.RULES:,} rules. Let one list several values.")
        rules = [_rule(written, entry) for entry in keys["rules"].items()] if "rules" in keys else []
        sections = [document, *products.values(), *(changes for _, changes in rules)]
        if any(section.mapping().keys() & FORMULA_KEYS for section in sections):
            projection = "monthly"

        def of_life(product: int, fitting: Sequence[tuple[Rule, Setting]]) -> Assumptions:
            of_product = [products[product]] if product in products else []
            sections = [*of_product, *(changes for _, changes in fitting)]
            assumptions = self._assumptions(swept_with_sections(written, sections, sweep), year, projection)
            return replace(assumptions, refusals=_refusals(written, of_product, fitting)) if sections else assumptions

        basis = Basis(
            name,
            of_life(_OTHER_PRODUCTS, ()),
            {product: of_life(product, ()) for product in products},
            multipliers=_multipliers(keys),
            valuation_year=year,
            exchange_rates=_exchange_rates(keys["exchange_rates"]) if "exchange_rates" in keys else {},
        )
        basis = self._with_rules(basis, rules, of_life) if rules else basis
        _require_one_item_each(basis)
        return basis

    def _with_rules(
        self,
        basis: Basis,
        rules: list[tuple[Rule, Setting]],
        of_life: Callable[[int, Sequence[tuple[Rule, Setting]]], Assumptions],
    ) -> Basis:
        by_marks: dict[tuple[int, Marks], Assumptions] = {}

        def of_policy(product: int, marks: Marks) -> Assumptions:
            """Each life's mortality is from the rules that fit that life. All else follows the first."""
            fitting = [[entry for entry in rules if entry[0].fits(marks, life)] for life in range(MOST_LIVES)]
            first = of_life(product, fitting[0])
            lives = [first if of_rules == fitting[0] else of_life(product, of_rules) for of_rules in fitting]
            if all(life.mortality == first.mortality for life in lives):
                return first
            mortality = tuple(table for life in lives for table in life.mortality)
            return replace(first, mortality=mortality, refusals=sum((life.refusals for life in lives), ()))

        def marked(product: int, marks: Marks) -> Assumptions:
            product = product if product in basis.overrides else _OTHER_PRODUCTS
            with self._lock:
                if (product, marks) not in by_marks:
                    by_marks[product, marks] = of_policy(product, marks)
            return by_marks[product, marks]

        samples = []
        for number, (rule, _) in enumerate(rules, 1):
            rule_changes = []
            for product in (*basis.overrides, _OTHER_PRODUCTS):
                # A rule of lapses, say, need not suit a product on the net premium method.
                with contextlib.suppress(DataError):
                    rule_changes.append(marked(product, frozenset([rule.mark])))
            samples += rule_changes or [marked(_OTHER_PRODUCTS, frozenset(rule.mark for rule, _ in rules[:number]))]
        if any(changes.mapping().keys() & FORMULA_KEYS for _, changes in rules):  # one rule may use another's entries
            for product in (*basis.overrides, _OTHER_PRODUCTS):
                with contextlib.suppress(DataError):
                    samples.append(marked(product, frozenset(rule.mark for rule, _ in rules)))
        return replace(basis, rules=tuple(rule for rule, _ in rules), marked=marked, samples=tuple(samples))

    def _load(self, setting: Setting, read: Callable[..., Loaded], *arguments: Hashable) -> Loaded:
        key = (read, *arguments)
        if key not in self._loaded:
            try:
                self._loaded[key] = read(*arguments)
            except DataError as error:
                setting.fail(str(error))
        return self._loaded[key]

    def _assumptions(self, document: Setting, year: float | None, projection: str) -> Assumptions:
        keys = document.mapping()
        for key, example in (("interest", "3%"), ("mortality", "soa:256")):
            if key not in keys:
                document.fail(f"the basis has no {key}. Add a line such as `{key}: {example}`.")
        stated: dict[str, Any] = {key: keys[key].choice(CHOICES[key]) for key in CHOICES if key in keys}
        gross = stated.get("method") == "gross_premium"
        for key in sorted(keys.keys() & set(NET_KEYS if gross else GROSS_KEYS)):
            keys[key].fail(f"this needs `method: {'net' if gross else 'gross'}_premium`. Add that, or remove this.")
        monthly = stated.get("projection", projection if gross else "yearly") == "monthly"
        if monthly and not gross:
            keys["projection"].fail("monthly needs `method: gross_premium`. Add that, or remove this.")
        if stated.get("within_year") == "constant_force" and not monthly:
            keys["within_year"].fail("this needs `projection: monthly`. Add that, or remove this.")
        stated |= {
            "projection": "monthly" if monthly else "yearly",
            "instalments": gross,
            "stated": frozenset(keys),
            "place": Location(keys.get("lapse", keys["mortality"]).file),
        }
        stated |= {key: read(keys[key]) for key, read in _READERS.items() if key in keys}
        stated["formulas"] = self._formulas(keys, is_monthly=monthly)
        assumptions = Assumptions(self.interest(keys["interest"]), self._mortalities(document, year), **stated)
        return _multipliers(keys).applied_to(assumptions) if "multipliers" in keys else assumptions

    def _formulas(self, keys: dict[str, Setting], is_monthly: bool) -> Entries:
        entries = read_entries(keys, lambda name: self._load(name, load_lookup, name.path(), self.reading))
        if not entries:
            return NO_ENTRIES
        if not is_monthly:
            next(keys[key] for key in FORMULA_KEYS if key in keys and not is_null(keys[key])).fail(
                "formulas need `method: gross_premium` and `projection: monthly`. Add those; or for a product that has "
                "none, set this key to null."
            )
        entries = self._loaded.setdefault(entries.contents, entries)
        program_of(entries)  # it refuses a circle
        return entries

    def interest(self, setting: Setting) -> Interest:
        if isinstance(setting.value, dict):
            choice = choice_of(setting.mapping((*interest.CURVE_KINDS, *CURVE_KEYS)))
            kind, path = setting.one_of(interest.CURVE_KINDS, ignoring=CURVE_KEYS)
            return self._load(path, load_curve, path.path(), kind, choice, self.reading, self.context.curve_date)
        rate = setting.rate(interest.LOWEST, interest.HIGHEST)
        if abs(rate) >= 0.25 and "%" not in setting.text():
            refuse(
                f"a bare {rate:g} may be {rate:g}% or {rate:.0%} a year. Write {rate:g}% or {100 * rate:g}%.",
                setting.place(),
            )
        return interest.Interest((rate,))

    def _mortalities(self, document: Setting, year: float | None) -> tuple[Mortality, Mortality]:
        keys = document.mapping()
        setting = spelled_out(keys["mortality"], "mortality")
        for sex in setting.mapping((*_LIFE_KEYS, *SEX_KEYS)).keys() & SEX_KEYS:
            spelled_out(setting.mapping()[sex], sex).mapping(_LIFE_KEYS)
        lives = []
        for number, (sex, stated) in enumerate(mortality_by_sex(document).items()):
            if ("table" in stated) == ("law" in stated):
                setting.fail(f"give either a table or a law for {sex} lives, such as `{sex}: soa:256`.")
            if "improvement" in keys and "improvement" in stated:
                keys["improvement"].fail("improvement is given under mortality too. Keep one of them.")
            lives.append(self._mortality(stated, stated.get("improvement", keys.get("improvement")), year, number))
        return lives[0], lives[1]

    def _mortality(
        self, keys: dict[str, Setting], improvement: Setting | None, year: float | None, sex: int
    ) -> Mortality:
        table = self._tables(keys)[sex] if "table" in keys else _law(keys)
        select = "select" in keys and keys["select"].flag()
        if select and table.select is None:
            remedy = "Remove this line, or add `select: false` beside that table."
            keys["select"].fail(f"{table.name} cannot be select: {table.select_remark}. {remedy}")
        if select and table.select_remark:
            warn(f"{table.select_remark}.", Location(table.name))
        return Mortality(
            table,
            select,
            scale_of(keys),
            age_shift_of(keys),
            self._changes(keys, table, improvement, year, sex),
        )

    def _changes(
        self, keys: dict[str, Setting], table: LifeTable, improvement: Setting | None, year: float | None, sex: int
    ) -> Improvement | YearlyTables | None:
        """How the rates change with the calendar."""
        if table.years is None:
            return self._improvement(improvement, year, sex) if improvement else None
        if improvement or age_shift_of(keys):
            keys["table"].fail("a table with a column for each year takes no improvement or age_shift. Remove those.")
        if year is None:
            keys["table"].fail(
                f"this needs the year to value in. Add `valuation_year: 2026`, or use {Option('as_at')}."
            )
        return YearlyTables(table.years, year)

    def _tables(self, keys: dict[str, Setting]) -> tuple[LifeTable, LifeTable]:
        for key in keys.keys() & set("abcdk"):
            keys[key].fail("this belongs to a law, not to a table. Remove it.")
        table = keys["table"]
        return self._load(table, load_tables, table.text(), Path(table.file).parent, choice_of(keys), self.reading)

    def _improvement(self, setting: Setting, year: float | None, sex: int) -> Improvement:
        setting = spelled_out(setting, "improvement")
        keys = setting.mapping(("rate", "scale", "base_year", *PLACE_KEYS))
        kind, source = setting.one_of(("rate", "scale"), ignoring=("base_year", *PLACE_KEYS))
        if kind == "rate":
            scale = self._load(source, Scale.flat, source.rate(-0.25, 0.25))
        else:
            folder = Path(source.file).parent
            scale = self._load(source, load_scales, source.text(), folder, choice_of(keys), self.reading)[sex]
        if "base_year" not in keys:
            if kind == "scale":
                setting.fail("a scale needs the year of the table's rates, such as `base_year: 2012`.")
            return self._load(setting, Improvement, scale, 0, 0)
        if year is None:
            setting.fail(
                f"a base year needs the year to value in. Add `valuation_year: 2026`, or use {Option('as_at')}."
            )
        return self._load(setting, Improvement, scale, keys["base_year"].whole(1800, 2300), year)


def _rule(document: Setting, setting: Setting) -> tuple[Rule, Setting]:
    keys = setting.mapping(("where", "replaces_scale", *ASSUMPTION_KEYS))
    if "where" not in keys or len(keys) == 1 or not (where := conditions_of(keys["where"])):
        setting.fail("a rule needs `where`, as in `where: {smoker: S}`, and what it changes.")
    changes = setting.without({"where"})
    for old, new in replaced_scales(document, changes):
        note(f"{new.place()}: {new.text()} replaces the scale of {old.text()}, and does not multiply it.")
    return Rule(where, setting.place()), changes


def _refusals(
    written: Setting, of_product: Sequence[Setting], fitting: Sequence[tuple[Rule, Setting]]
) -> tuple[Diagnostic, ...]:
    """What a product's own keys and a life's rules, taken together, leave with two readings."""
    refusals = [refusal for changes in of_product for refusal in carried_adjustments(written, changes)]
    base = reduce(overlay, of_product, written)
    if fitting:
        refusals += carried_adjustments(base, reduce(overlay, (changes for _, changes in fitting)))
    return (*refusals, *lost_adjustments(fitting))


def _require_one_item_each(basis: Basis) -> None:
    """A payment has one column of cash flows, which must have one sign."""
    items = basis.payment_items
    for name, payment in (entry for entries in basis.formulas for entry in entries.payments.items()):
        if payment.item != items[name]:
            payment.amount.fail(f"{name} is of {payment.item} here, and of {items[name]} elsewhere. Rename one.")


def _exchange_rates(setting: Setting) -> dict[str, float]:
    rates = {name.strip().upper(): rate.number(_LEAST_EXCHANGE_RATE) for name, rate in setting.mapping().items()}
    if rates and 1 not in rates.values():
        setting.fail("no currency has a rate of 1, so that of the results is not known. Add it, as in `GBP: 1`.")
    return rates


def _law(keys: dict[str, Setting]) -> LifeTable:
    law = keys["law"].choice(life_table.LAWS)
    needed, optional = life_table.LAWS[law]
    for key in keys.keys() & set(SOURCE_KEYS) - {"law", "last_age", *needed, *optional}:
        keys[key].fail(f"the {law} law takes only {', '.join(needed + optional)}. Remove this.")
    if missing := [key for key in needed if key not in keys]:
        keys["law"].fail(f"the {law} law needs {', '.join(missing)} too.")
    ranges = {"a": (-1, 1), "b": (0, 1), "c": (1, 2), "d": (0, 1e6), "k": (0, 1e6)}
    values = [keys[key].number(*limit) if key in keys else 0.0 for key, limit in ranges.items()]
    last_age = keys["last_age"].whole(1, limits.AGE) if "last_age" in keys else life_table.LAST_AGE
    table = life_table.law_table(f"the {law} law", *values, last_age)
    if table.ultimate.min() < 0:
        keys["law"].fail("these values give a negative force of mortality. Raise a.")
    return table


def _multipliers(document: dict[str, Setting]) -> Multipliers:
    keys = document["multipliers"].mapping((*SEX_KEYS, "lapse")) if "multipliers" in document else {}
    men, women = (keys[sex].rate(0, 100, bare_below=3) if sex in keys else 1.0 for sex in SEX_KEYS)
    return Multipliers(men, women, _by_policy_year(keys["lapse"], 100, 3) if "lapse" in keys else (1.0,))


def _expenses(setting: Setting) -> Expenses:
    keys = setting.mapping(_EXPENSE_KEYS)
    return Expenses(
        **{k: v.rate(-0.5, 1) if k in ("share_of_premium", "inflation") else v.number(0) for k, v in keys.items()}
    )


def _by_policy_year(setting: Setting, highest: float, bare_below: float = 1.0) -> tuple[float, ...]:
    years = setting.items()
    for before, after in pairwise(years):
        joined = f"{before.text()},{after.text()}"
        if after.tight and re.fullmatch(r"\d+,0*[1-9]\d* ?%?", joined):
            setting.fail(
                f"{joined} reads as one rate or as two. Write {joined.replace(',', '.')} for one, "
                "or put a space after the comma."
            )
    if isinstance(setting.value, dict):
        if list(setting.value) != [str(year) for year in range(1, len(setting.value) + 1)]:
            setting.fail(
                "give a rate for each policy year from 1, as in [10%, 7%, 5%]. The last is used for all later years."
            )
        years = list(setting.value.values())
    return tuple(year.rate(0, highest, bare_below) for year in years) or (0.0,)


def _surrender_scale(setting: Setting) -> SurrenderScale:
    keys = setting.mapping(("share", "of")) if isinstance(setting.value, dict) else {"share": setting}
    if "share" not in keys:
        setting.fail("give the share too, as in {share: 90%, of: premiums_paid}.")
    of = keys["of"].choice(_SURRENDERED) if "of" in keys else SurrenderScale.of
    # Premiums may be returned with interest.
    return SurrenderScale(_by_policy_year(keys["share"], 10 if of == "premiums_paid" else 2, bare_below=1.001), of)


def _future_bonus(setting: Setting) -> tuple[str, float]:
    if not isinstance(setting.value, dict):
        setting.fail("say which kind, as in {simple: 2%} or {compound: 2%}.")
    kind, rate = setting.one_of(("simple", "compound"))
    return kind, rate.rate(0, 0.25)


_READERS: dict[str, Callable[[Setting], Any]] = {
    "expenses": _expenses,
    "lapse": lambda setting: _by_policy_year(setting, 1),
    "commission": lambda setting: _by_policy_year(setting, 5, bare_below=1.001),
    "surrender_value": _surrender_scale,
    "premium_cap": lambda setting: setting.rate(0, 2, bare_below=1.001),
    "future_bonus": _future_bonus,
    "zillmer": lambda setting: setting.rate(0, 0.25),
    "instalments": Setting.flag,
    "part_month": Setting.flag,
    "floor": lambda setting: setting.value == "0" or setting.flag(),
}
