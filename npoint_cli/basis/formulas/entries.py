"""The five keys of a basis that say what a contract pays, each read and checked on its own."""

import keyword
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from npoint_cli.basis.formulas.lookups import Lookup
from npoint_cli.basis.formulas.syntax import FUNCTIONS, Formula, parse_formula
from npoint_cli.common import limits
from npoint_cli.common.errors import quoted, suggest
from npoint_cli.files.settings import Setting

FORMULA_KEYS = ("tables", "variables", "decrements", "accounts", "payments")
EVENTS = ("month", "death", "lapse", "maturity", "annuity")
# The payments of our own products, by the event on which each falls.
OUR_PAYMENTS = {
    "premiums": "month",
    "claims": "death",
    "maturities": "maturity",
    "surrenders": "lapse",
    "annuities": "annuity",
}
# What a payment may be, and its sign in the reserve that is gross of reinsurance.
ITEM_SIGNS = {"benefits": 1, "expenses": 1, "commission": 1, "premiums": -1, "recoveries": 0, "reinsurance_premiums": 0}
# The figures that the projection gives a formula in each month.
INPUTS = ("policy_year", "policy_month", "attained_age", "time", "growth", "prices")

# A payment is a column of the cash flows, so it cannot have the name of another.
_FLOW_COLUMNS = (
    "basis stress scenario policy_id line year month expenses claim_expenses commission net_outgo present_value"
)
# A decrement is a key of a stress, and a step of a movement.
_STRESS_KEYS = "mortality expenses commission interest inflation catastrophe mass_lapse lapse_limit adverse hold where"
_STEPS = (
    "opening premiums outgo roll_forward deaths lapses maturities other_exits alterations accounts new_business "
    "unexplained closing in_force paid_up other rolled floor"
)
_TAKEN = {
    "tables": (*INPUTS, *FUNCTIONS, *OUR_PAYMENTS),
    "variables": (*INPUTS, *FUNCTIONS, *OUR_PAYMENTS),
    "accounts": (*INPUTS, *FUNCTIONS, *OUR_PAYMENTS),
    "payments": (*INPUTS, *FUNCTIONS, *_FLOW_COLUMNS.split()),
    "decrements": (*EVENTS, *_STRESS_KEYS.split(), *_STEPS.split()),
}


class Account(NamedTuple):
    today: Formula
    next: Formula


class DeclaredPayment(NamedTuple):
    when: str
    item: str
    amount: Formula


@dataclass(frozen=True, eq=False)
class Entries:
    """Each is by name, in the order written. A run makes one object for all that say the same."""

    tables: Mapping[str, Lookup]
    variables: Mapping[str, Formula]
    decrements: Mapping[str, Formula]
    accounts: Mapping[str, Account]
    # New formulas for our own payments, and payments with new names.
    changed: Mapping[str, Formula]
    payments: Mapping[str, DeclaredPayment]

    @property
    def contents(self) -> tuple:
        return tuple(tuple(entries.items()) for entries in vars(self).values())

    @property
    def has_formulas(self) -> bool:
        """Tables are often declared for every product, and alone they change nothing."""
        return any(entries for key, entries in vars(self).items() if key != "tables")

    def __bool__(self) -> bool:
        return any(vars(self).values())


def is_null(setting: Setting) -> bool:
    """A basis that is given as a dict has Python's word for it."""
    return setting.value in ("null", "~", "None") and not setting.is_quoted


def _named(keys: Mapping[str, Setting], key: str) -> dict[str, Setting]:
    stated = keys[key].mapping() if key in keys and not is_null(keys[key]) else {}
    entries = {name: setting for name, setting in stated.items() if not is_null(setting)}
    most = limits.DECREMENTS if key == "decrements" else limits.FORMULA_ENTRIES
    if len(entries) > most:
        keys[key].fail(f"these are past the limit of {most}. Put each under the products that have it.")
    for name, setting in entries.items():
        if not name.isidentifier() or keyword.iskeyword(name):
            setting.fail(
                f"{quoted(name)} is not a name of letters, digits and underscores. If it is the end of a formula, "
                "put quotes round that formula, since a comma ends it between braces."
            )
        if name in _TAKEN[key]:
            setting.fail(f"{name} has a meaning of its own. Choose another name.")
    return entries


def _parts(setting: Setting, needed: tuple[str, ...], example: str) -> list[Setting]:
    keys = setting.value if isinstance(setting.value, dict) else {}
    for part in (part for part in keys.values() if part.omitted):
        part.fail("this has no value. If it is the end of a formula, put quotes round that, since a comma ends it.")
    if keys:
        setting.mapping(needed)
    if len(keys) < len(needed):
        setting.fail(f"give its {', '.join(needed)}, as in {example}.")
    return [keys[key] for key in needed]


def _account(setting: Setting) -> Account:
    return Account(*map(parse_formula, _parts(setting, Account._fields, "{today: units, next: fund * growth}")))


def _payment(name: str, setting: Setting, events: tuple[str, ...]) -> DeclaredPayment:
    if isinstance(setting.value, str):
        setting.fail(
            f"{name} is not one of our payments. {suggest(name, OUR_PAYMENTS)} A new one needs when, item and amount."
        )
    when, item, amount = _parts(setting, DeclaredPayment._fields, "{when: death, item: benefits, amount: 500}")
    event = when.text() if when.text() in events else when.choice(events)
    return DeclaredPayment(event, item.choice(ITEM_SIGNS), parse_formula(amount))


def _changed(name: str, setting: Setting) -> Formula:
    if not isinstance(setting.value, str):
        setting.fail(f"{name} is one of our payments, so give only the formula for its amount; or choose a new name.")
    return parse_formula(setting)


def read_entries(keys: Mapping[str, Setting], load: Callable[[Setting], Lookup]) -> Entries:
    """`keys` are those of one product and its rules. `load` reads the table that a setting names."""
    tables, variables, decrements, accounts, payments = (_named(keys, key) for key in FORMULA_KEYS)
    first: dict[str, Setting] = {}
    for name, setting in (entry for entries in (tables, variables, accounts, payments) for entry in entries.items()):
        if first.setdefault(name, setting) is not setting:
            setting.fail(f"{first[name].key} has this name too. Rename one.")
    events = (*EVENTS, *decrements)
    return Entries(
        tables={name: load(setting) for name, setting in tables.items()},
        variables={name: parse_formula(setting) for name, setting in variables.items()},
        decrements={name: parse_formula(setting) for name, setting in decrements.items()},
        accounts={name: _account(setting) for name, setting in accounts.items()},
        changed={name: _changed(name, setting) for name, setting in payments.items() if name in OUR_PAYMENTS},
        payments={name: _payment(name, each, events) for name, each in payments.items() if name not in OUR_PAYMENTS},
    )


NO_ENTRIES = Entries({}, {}, {}, {}, {}, {})
