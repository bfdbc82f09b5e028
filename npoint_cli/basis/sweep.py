"""One key of a basis, varied over a list or a range."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from npoint_cli import limits
from npoint_cli.errors import UsageError, quoted
from npoint_cli.files.fields.numbers import parse_number, plain
from npoint_cli.files.settings import Setting, as_setting
from npoint_cli.options import Option


@dataclass(frozen=True)
class Variation:
    key: str
    texts: list[str]

    def setting(self, text: str) -> Setting:
        """One value of the sweep, as a setting to lay over a basis."""
        # A sweep of surrender values changes their share, and not what they are a share of.
        value: Any = {"share": text} if self.key == "surrender_value" else text
        for part in reversed(self.key.split(".")):
            value = {part: value}
        return as_setting(value, str(Option("vary")))


def column_value(text: str) -> float | str:
    """A swept value as a result shows it: a number where it is one."""
    number = parse_number(text, percent=True)
    return text if number is None else number


def require_few(count: int) -> None:
    """Refuses a run with more bases than the limit."""
    if count > limits.BASES:
        raise UsageError(f"That makes {count:,} bases, past the limit of {limits.BASES:,}. Take wider steps.")


def parse_variation(text: str) -> Variation:
    """KEY=A,B,C or KEY=FROM:TO:STEP, with both ends included."""
    key, _, values = (part.strip() for part in text.partition("="))
    if not key or not values:
        raise UsageError(f"{Option('vary', text)}: write it as interest=1%:6%:0.5% or mortality.scale=90%,110%.")
    parts = [part.strip() for part in values.split(":")]
    numbers = [parse_number(part, percent=True) for part in parts]
    if len(parts) == 1 or numbers[0] is None:
        texts = [part.strip() for part in values.split(",")]
        if len(set(map(column_value, texts))) < len(texts):
            raise UsageError(f"{Option('vary', key)}: a value is repeated in {quoted(values)}.")
        return Variation(key, texts)
    if len(parts) != 3 or None in numbers:
        raise UsageError(f"{Option('vary', key)}: a range is FROM:TO:STEP, such as 1%:6%:0.5%.")
    percent = "%" in values
    if percent and any(
        "%" not in part and abs(number or 0) >= 0.25 for part, number in zip(parts, numbers, strict=True)
    ):
        raise UsageError(
            f"{Option('vary', key)}: {quoted(values)} mixes bare numbers and percentages. Write each with %."
        )
    start, stop, step = (Decimal(repr(number)) for number in numbers)
    if not step or (stop - start) / step < 0:
        raise UsageError(f"{Option('vary', key)}: the step does not lead from {parts[0]} to {parts[1]}.")
    count = int((stop - start) / step) + 1
    require_few(count)
    steps = [start + step * position for position in range(count)]
    return Variation(key, [f"{plain(float(v * 100))}%" if percent else plain(float(v)) for v in steps])
