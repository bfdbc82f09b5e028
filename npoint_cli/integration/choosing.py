"""Applying the rules that were asked for, or else all that fit."""

from collections.abc import Callable, Sequence
from typing import Any

from npoint_cli.common.errors import DataError, UsageError
from npoint_cli.common.options import Option
from npoint_cli.integration.problem import Unfit
from npoint_cli.integration.rules import RULES, Rule, rule_named

Row = dict[str, Any]


def apply_rules(
    names: Sequence[str],
    points: int | None,
    attempt: Callable[[Rule], Row],
    where: str,
    remedy: str = "",
    usual: Callable[[Rule], bool] = lambda rule: True,
) -> list[Row]:
    """A named rule that does not fit is an error, which lists those that do."""

    def all_that_fit(points: int | None) -> dict[str, Row]:
        by_rule: dict[str, Row] = {}
        for rule in filter(usual, RULES.values()):
            try:
                # A yearly sum is another quantity, so it is given only by name.
                by_rule |= {} if rule.kind == "yearly sum" else {rule.name: attempt(rule.sized(points))}
            except Unfit:
                continue
        return by_rule

    rules = [rule_named(name, points) for name in dict.fromkeys(names)]
    if points and rules and not any(rule.sizes for rule in rules):
        raise UsageError(
            f"{Option('points')} does not go with {Option('rule', rules[0].name)}, whose points are fixed."
        )
    rows = [] if rules else list(all_that_fit(points).values())
    for rule in rules:
        try:
            rows.append(attempt(rule))
        except Unfit as error:
            others = ", ".join(all_that_fit(None)) or "none"
            raise DataError(
                f"{where}: {rule.name} does not fit: {error}. Rules that fit: {others}. {remedy}".strip()
            ) from None
    if not rows:
        raise DataError(f"{where}: no rule fits. {remedy}".strip())
    return rows
