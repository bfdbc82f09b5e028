"""From the names of methods, and their constants, to the methods themselves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli.common.errors import UsageError, note, refuse_with
from npoint_cli.common.options import Option
from npoint_cli.graduation import operators
from npoint_cli.graduation.operators import Operator
from npoint_cli.graduation.series import Whittaker

Method = Operator | Whittaker
_MINIMISING = {"minimum-r", *operators.NAMED_ORDERS}
# The methods that have a use for each constant.
_USERS = {
    "h": {"whittaker"},
    "order": {"whittaker", "minimum-r"},
    "terms": _MINIMISING,
    "degree": _MINIMISING,
    "weights": {"custom"},
}


@dataclass(frozen=True)
class Constants:
    terms: int | None = None
    order: Sequence[float] = ()
    degree: int | None = None
    h: Sequence[float] = ()
    weights: Sequence[float] = ()


def _whittaker(given: Constants) -> Method:
    orders = given.order or [3.0]
    if not all(order in range(1, 7) for order in orders) or len(given.h) not in (0, len(orders)):
        raise UsageError(
            f"whittaker takes each {Option('order')} from 1 to 6, with one {Option('h')} for each or with none."
        )
    return Whittaker([int(order) for order in orders], given.h)


def _custom(given: Constants) -> Method:
    if not 0 < len(given.weights) <= 1001:
        raise UsageError(
            f"{Option('method', 'custom')} needs up to 1,001 weights, such as {Option('weights', '-3,12,17,12,-3')}."
        )
    if not math.isclose(total := sum(given.weights), 1):
        note(f"The weights are divided by their total, {total:g}.")
    return operators.custom_operator(list(given.weights))


def _named(name: str, given: Constants) -> list[Method]:
    if name in _MINIMISING:
        orders = [operators.NAMED_ORDERS[name]] if name in operators.NAMED_ORDERS else given.order or [3]
        degree = 3 if given.degree is None else given.degree
        return [operators.minimum_r_operator(given.terms or 21, float(order), degree) for order in orders]
    if name in operators.FIXED:
        return [Operator(name, operators.FIXED[name]())]
    return [_custom(given) if name == "custom" else _whittaker(given)]


def methods_named(names: Sequence[str], given: Constants) -> list[Method]:
    """The methods that the options ask for. An option that none of them takes is refused."""
    names = names or ["custom" if given.weights else "whittaker"]
    unused = {key: getattr(given, key) for key, users in _USERS.items() if not users & set(names)}
    refuse_with(Option("method", names[0]), **unused)
    return [method for name in names for method in _named(name, given)]
