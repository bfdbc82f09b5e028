"""The registry of integration rules, which feeds --list, the docs and the tests; and the choice among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from npoint_cli.common.arrays import Sheet, sheet_of
from npoint_cli.common.errors import DataError, UsageError, suggest
from npoint_cli.common.options import Option
from npoint_cli.integration import quadrature
from npoint_cli.integration.integral import Integral, Quadrature, Unfit
from npoint_cli.points import one_variable

Planner = Callable[[Integral, int], Quadrature]


@dataclass(frozen=True)
class IntegrationRule:
    name: str
    kind: str
    source: str
    # Each is a number, or a function of the points. A span of 0 is the whole range.
    span: int | Callable[[int], int]
    degree: int | Callable[[int], int] | None
    planner: Planner
    # What --points may be, and its default.
    sizes: range = range(0)
    points: int = 0
    remark: str = ""

    def sized(self, points: int | None) -> "IntegrationRule":
        """The rule with this many points, if its number can be chosen."""
        return replace(self, points=points) if points and self.sizes else self

    def number(self, figure: int | Callable[[int], int] | None) -> int | None:
        """A property of the rule, such as its degree, that may depend on its points."""
        return figure(self.points) if callable(figure) else figure

    def plan(self, problem: Integral) -> Quadrature:
        """The times and weights at which the rule looks at this problem."""
        if self.sizes and self.points not in self.sizes:
            raise Unfit(f"it takes {Option('points')} from {max(self.sizes[0], 1)} to {self.sizes[-1]}")
        return self.planner(problem, self.points)


def _panel(
    name: str, source: str, degree: int, factor: float, weights: Sequence[float], remark: str = ""
) -> IntegrationRule:
    scaled = [factor * weight for weight in weights]
    return IntegrationRule(
        name,
        "ordinates",
        source,
        len(weights) - 1,
        degree,
        lambda problem, _: quadrature.panel(problem, scaled),
        remark=remark,
    )


def _sparse(span: int, weights: dict[int, float]) -> list[float]:
    """A symmetrical panel, from its first half."""
    return [weights.get(min(position, span - position), 0) for position in range(span + 1)]


def _odd(points: int) -> int:
    return points - 1 + points % 2


def _never(problem: Integral, points: int) -> Quadrature:
    raise Unfit(f"it is for a rectangle: give {Option('x')} and {Option('x2')}")


def _inverse(rule: IntegrationRule) -> IntegrationRule:
    return replace(
        rule,
        name=f"inverted-{rule.name}",
        kind="inverted",
        source="Phillips",
        planner=quadrature.inverted(rule.planner),
        remark="any rule for ordinates can be named so",
    )


_SIMPSON = _panel("simpson", "Simpson", 3, 1 / 3, (1, 4, 1))
_ALL = (
    IntegrationRule("trapezoid", "ordinates", "traditional", 1, 1, quadrature.trapezoid, remark="takes uneven steps"),
    _SIMPSON,
    _panel("three-eighths", "Newton", 3, 3 / 8, (1, 3, 3, 1)),
    _panel("boole", "Boole", 5, 2 / 45, (7, 32, 12, 32, 7)),
    _panel("wickens-5", "Wickens", 3, 4 / 9, (1, 2, 3, 2, 1)),
    _panel("cotes-6", "Cotes", 5, 5 / 288, (19, 75, 50, 50, 75, 19)),
    _panel("weddle", "Weddle", 5, 0.3, (1, 5, 1, 6, 1, 5, 1)),
    _panel("wickens-7", "Wickens", 5, 0.3, (1.1, 4.4, 2.5, 4, 2.5, 4.4, 1.1)),
    _panel("hardy", "G. F. Hardy", 5, 1, (0.28, 1.62, 0, 2.2, 0, 1.62, 0.28), "repeated, the Hardy-King formula (38)"),
    _panel("shovelton", "Shovelton", 5, 5 / 126, (8, 35, 15, 35, 15, 36, 15, 35, 15, 35, 8)),
    _panel(
        "woolhouse", "Woolhouse", 7, 1, _sparse(10, {0: 0.28093, 1: 1.61899, 3: 2.18490, 5: 1.83036}), "to six figures"
    ),
    _panel("hardy-2", "G. F. Hardy", 1, 1, _sparse(19, {4: 9.5}), "nearly of degree 3"),
    _panel("hardy-5", "G. F. Hardy", 1, 11, _sparse(22, {1: 0.23, 5: 0.48, 11: 0.58}), "nearly of degree 9"),
    IntegrationRule("king-39a", "ordinates", "King", 7, None, quadrature.king, remark="seven steps to the end of life"),
    IntegrationRule("cotes", "ordinates", "Cotes", lambda n: n - 1, _odd, quadrature.cotes, range(2, 16), 9),
    IntegrationRule(
        "gauss",
        "ordinates",
        "Gauss",
        0,
        lambda n: 2 * n - 1,
        quadrature.over_whole_range(one_variable.gauss),
        range(1, 41),
        5,
    ),
    IntegrationRule(
        "lobatto",
        "ordinates",
        "Lobatto",
        0,
        lambda n: 2 * n - 3,
        quadrature.over_whole_range(quadrature.lobatto),
        range(2, 41),
        5,
    ),
    IntegrationRule(
        "tchebycheff",
        "ordinates",
        "Tchebycheff",
        0,
        lambda n: n + 1 - n % 2,
        quadrature.over_whole_range(one_variable.equal_weights),
        range(1, 21),
        5,
        "none for 8 points, or over 9",
    ),
    IntegrationRule(
        "gregory",
        "ordinates",
        "Gregory",
        1,
        _odd,
        quadrature.gregory,
        range(2, 11),
        5,
        "{points} values at each end",
    ),
    IntegrationRule(
        "euler-maclaurin",
        "ordinates",
        "Euler and Maclaurin",
        1,
        3,
        quadrature.euler_maclaurin,
        remark="needs the slope at each end",
    ),
    IntegrationRule(
        "phillips-four",
        "ordinates",
        "Phillips",
        0,
        3,
        quadrature.four_ordinates,
        range(10**6),
        0,
        "{points} is the steps in to the inner pair",
    ),
    IntegrationRule(
        "lubbock",
        "yearly sum",
        "Lubbock",
        1,
        _odd,
        quadrature.lubbock,
        range(2, 11),
        5,
        "{points} values at each end",
    ),
    IntegrationRule(
        "woolhouse-sum", "yearly sum", "Woolhouse", 1, 3, quadrature.woolhouse_sum, remark="needs the slope at each end"
    ),
    IntegrationRule("phillips", "slabs", "Phillips", 2, None, quadrature.phillips, remark="nearly of degree 1 in u"),
    IntegrationRule("phillips-moments", "slabs", "Phillips", 2, 1, quadrature.by_moments, points=2),
    IntegrationRule("histogram", "slabs", "Martin", 1, 0, quadrature.by_moments, points=1),
    IntegrationRule(
        "three-slab",
        "slabs",
        "Bayley",
        int,
        lambda n: n - 1,
        quadrature.by_moments,
        range(1, 11),
        3,
        "{points} is the number of slabs",
    ),
    IntegrationRule(
        "product", "product", "Beard", lambda n: n - 1, lambda n: n - 1, quadrature.product, range(2, 11), 3
    ),
    IntegrationRule(
        "product-gauss", "product", "Beard", 0, lambda n: 2 * n - 1, quadrature.product_gauss, range(1, 9), 4
    ),
    _inverse(_SIMPSON),
    IntegrationRule(
        "phillips-1934", "inverted", "Phillips", 0, None, quadrature.phillips_1934, remark="ten values of l"
    ),
    IntegrationRule(
        "burnside", "rectangle", "Burnside", 0, 5, _never, remark="eight points; {coefficients} gives them"
    ),
)
RULES = {rule.name: rule for rule in _ALL}


def inverse_of(rule: IntegrationRule) -> IntegrationRule:
    return _inverse(rule) if rule.kind in ("ordinates", "product") else rule


def rule_named(name: str, points: int | None = None) -> IntegrationRule:
    """The rule with this name, which may start with "inverted-"."""
    plain = name.removeprefix("inverted-")
    if plain not in RULES or (plain != name and inverse_of(RULES[plain]).name != name):
        raise UsageError(
            f"{Option('rule', name)} is not known. {suggest(name, RULES)} {Option('list_rules', True)} shows them all."
        )
    return (RULES[name] if plain == name else inverse_of(RULES[plain])).sized(points)


def listing(points: int | None = None) -> Sheet:
    """The degree is in vᵗu for ordinates, and in u alone for slabs and products."""
    rules = [rule.sized(points if points in rule.sizes else None) for rule in _ALL]
    return sheet_of(
        [
            {
                "rule": rule.name,
                "kind": rule.kind,
                "span": rule.number(rule.span) or None,
                "degree": rule.number(rule.degree),
            }
            | {
                "points": rule.points if rule.sizes and rule.points else None,
                "source": rule.source,
                "remark": rule.remark.format(points=Option("points"), coefficients=Option("coefficients", True)),
            }
            for rule in rules
        ]
    )


Row = dict[str, Any]


def apply_rules(
    names: Sequence[str],
    points: int | None,
    attempt: Callable[[IntegrationRule], Row],
    where: str,
    remedy: str = "",
    usual: Callable[[IntegrationRule], bool] = lambda rule: True,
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
