"""The text of a formula, as a tree that holds only the listed syntax. The text itself is never run."""

import ast
import math
import re
import warnings
from dataclasses import dataclass, field
from typing import NoReturn

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, quoted, suggest
from npoint_cli.files.settings import Setting

OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
COMPARISONS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
# Each function's least and most arguments.
FUNCTIONS = {"min": (2, math.inf), "max": (2, math.inf), "abs": (1, 1), "floor": (1, 1), "annuity_certain": (1, 1)}

_ALLOWED = "A formula has numbers, names, + - * / **, comparisons, and, or, not, `a if test else b`, and its functions."
_HINTS = {
    "^": "Write a power with **.",
    "%": "Write a share as a fraction, such as 0.02.",
    ",": "Write numbers with a decimal point, and no mark between thousands.",
}
# Text in quotes is matched too, so that a backtick within it is left alone.
_QUOTED = re.compile(r"""'[^']*'|"[^"]*"|`([^`]+)`""")
_PERCENTAGE = re.compile(r"([-+]?\d+(?:\.\d+)?) ?%")


@dataclass(frozen=True)
class Formula:
    text: str
    tree: ast.expr = field(compare=False)
    place: Location = field(compare=False)

    def fail(self, message: str) -> NoReturn:
        raise DataError(message, self.place)


def _is_listed(node: ast.expr) -> bool:
    match node:
        case ast.Constant(value=value):
            return isinstance(value, str) or (isinstance(value, int | float) and not isinstance(value, bool))
        case ast.BinOp(op=operator):
            return type(operator) in OPERATORS
        case ast.UnaryOp(op=operator):
            return not isinstance(operator, ast.Invert)
        case ast.Compare(ops=comparisons):
            return all(type(comparison) in COMPARISONS for comparison in comparisons)
        case ast.Call(func=function, keywords=keywords):
            return isinstance(function, ast.Name) and not keywords
    return isinstance(node, ast.Name | ast.BoolOp | ast.IfExp)


def _check_call(name: str, arguments: int, setting: Setting) -> None:
    if name not in FUNCTIONS:
        setting.fail(f"there is no function {name}. {suggest(name, FUNCTIONS)}")
    least, most = FUNCTIONS[name]
    if not least <= arguments <= most:
        setting.fail(f"{name} takes {'one figure' if most == 1 else 'two figures or more'}, and has {arguments}.")


def _not_allowed(text: str, what: str, setting: Setting) -> NoReturn:
    hint = next((hint for mark, hint in _HINTS.items() if mark in text and "(" not in text), _ALLOWED)
    setting.fail(f"{quoted(text)} {what}. {hint}")


def parse_formula(setting: Setting) -> Formula:
    text = " ".join(setting.text().split())
    if len(text) > limits.FORMULA_LENGTH:
        setting.fail(f"it is past the limit of {limits.FORMULA_LENGTH:,} characters. Name its parts as variables.")
    in_backticks: dict[str, str] = {}

    def as_plain_name(match: re.Match[str]) -> str:
        if not match[1]:
            return match[0]
        in_backticks[name := f"in_backticks_{len(in_backticks)}"] = match[1].strip()
        return f" {name} "

    percentage = _PERCENTAGE.fullmatch(text)
    source = f"{percentage[1]}e-2" if percentage else _QUOTED.sub(as_plain_name, text).strip()
    try:
        if "#" in _QUOTED.sub("", text):  # Python would take the rest for a comment
            raise SyntaxError
        with warnings.catch_warnings(action="error"):
            tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        _not_allowed(text, "cannot be read as a formula", setting)
    waiting = [(tree, 1)]
    while waiting:
        node, depth = waiting.pop()
        if depth > limits.FORMULA_DEPTH:
            setting.fail(f"it is nested past the limit of {limits.FORMULA_DEPTH} levels. Make it simpler.")
        if not _is_listed(node):
            _not_allowed(ast.get_source_segment(source, node) or text, "is not allowed", setting)
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float) and not node.value < 1e300:
            setting.fail("one of its numbers is too large. Correct it.")
        if isinstance(node, ast.Call):
            _check_call(ast.unparse(node.func), len(node.args), setting)
        if isinstance(node, ast.Name):
            node.id = in_backticks.get(node.id, node.id)
        waiting += [(child, depth + 1) for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
    return Formula(text, tree, setting.place())
