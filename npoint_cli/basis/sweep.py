"""One key of a basis, varied over a list or a range."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import reduce
from typing import Any

from npoint_cli.basis.overlay import SEX_KEYS, age_shift_of, mortality_by_sex, overlay, scale_of, spelled_out
from npoint_cli.common import limits
from npoint_cli.common.errors import UsageError, quoted
from npoint_cli.common.options import Option
from npoint_cli.files.fields.numbers import parse_number, plain
from npoint_cli.files.settings import Setting, as_setting


@dataclass(frozen=True)
class Variation:
    key: str
    texts: list[str]

    def setting(self, text: str) -> Setting:
        """One value of the sweep, as a setting to lay over a basis."""
        value: Any = text
        for part in reversed(self.key.split(".")):
            value = {part: value}
        return as_setting(value, str(Option("vary")))


def swept(document: Setting, sweep: Sequence[Setting]) -> Setting:
    """The basis with one value of each variation."""
    return reduce(overlay, sweep, document)


def _moved_adjustments(written: Setting, usual: Setting, own: Setting) -> Setting:
    """The scale and age shift that keep a product or rule as far from the usual lives as it was written to be."""
    lives = {}
    for sex in SEX_KEYS:
        before, after, of_section = (mortality_by_sex(document)[sex] for document in (written, usual, own))
        scale = scale_of(after) * (scale_of(of_section) / (scale_of(before) or 1))
        age_shift = age_shift_of(after) + age_shift_of(of_section) - age_shift_of(before)
        lives[sex] = {"scale": f"{100 * scale:.15g}%", "age_shift": age_shift}
    return as_setting({"mortality": lives}, str(Option("vary")))


def swept_with_sections(written: Setting, sections: Sequence[Setting], sweep: Sequence[Setting]) -> Setting:
    """The basis for a product and its rules, whose own values of the swept keys give way to the sweep."""
    usual = swept(written, sweep)
    document = reduce(overlay, sections, usual)
    for setting in sweep if sections else ():
        ((key, value),) = setting.mapping().items()
        if not any(key in section.mapping() for section in sections):
            continue
        adjusted = {name for life in mortality_by_sex(setting).values() for name in life}
        if adjusted & {"scale", "age_shift"}:
            setting = _moved_adjustments(written, usual, reduce(overlay, sections, written))
        else:
            whole = usual.mapping()[key] if key == "interest" else spelled_out(value, key)
            setting = replace(setting, value={key: whole})
        document = overlay(document, setting)
    return document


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
