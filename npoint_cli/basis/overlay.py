"""One basis laid over another, as `extends` and product overrides do; and the sweep of one key over many values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import reduce
from typing import Any

from npoint_cli.basis.formulas.entries import FORMULA_KEYS
from npoint_cli.basis.interest import CURVE_KINDS
from npoint_cli.basis.published.choice import PLACE_KEYS, TABLE_KEYS
from npoint_cli.common import limits
from npoint_cli.common.errors import UsageError, quoted
from npoint_cli.common.options import Option
from npoint_cli.files.fields.numbers import parse_number, plain
from npoint_cli.files.settings import Setting, as_setting

GROSS_KEYS = ("expenses", "commission", "lapse", "surrender_value", "future_bonus")
NET_KEYS = ("zillmer", "premium_cap")
SEX_KEYS = ("male", "female")
# The keys that say which rates, as against how they are adjusted.
SOURCE_KEYS = ("table", *TABLE_KEYS, "law", "a", "b", "c", "d", "k")
_MERGED = {
    "mortality": "table",
    "male": "table",
    "female": "table",
    "improvement": "rate",
    "expenses": "",
    "surrender_value": "share",
}


def spelled_out(setting: Setting, key: str) -> Setting:
    """`mortality: soa:256` as `mortality: {table: soa:256}`, and the like."""
    short = str | list if key == "surrender_value" else str
    if isinstance(setting.value, short) and _MERGED.get(key):
        return replace(setting, value={_MERGED[key]: setting})
    return setting


def _superseded(key: str, top: dict[str, Setting]) -> set[str]:
    """The keys below that `top` makes void, besides those that it repeats."""
    if key in ("mortality", *SEX_KEYS) and ("table" in top or "law" in top):
        return set(SOURCE_KEYS)
    if key == "improvement" and ("rate" in top or "scale" in top):
        return {"rate", "scale", *PLACE_KEYS}
    void = {"within_year"} if "projection" in top and top["projection"].text().lower() == "yearly" else set()
    if "method" in top:
        net = top["method"].text().lower().startswith("net")
        void |= {*GROSS_KEYS, "projection", "within_year"} if net else set(NET_KEYS)
    return void


def overlay(base: Setting, top: Setting, key: str = "") -> Setting:
    """Mappings merge key by key; any other value replaces what was there."""
    new = top.mapping()
    void = set() if key in FORMULA_KEYS else _superseded(key, top.mapping())
    merged = spelled_out(base, key).without(void).mapping()
    if key == "mortality":  # what is said of both sexes replaces what was said of either
        for sex in set(SEX_KEYS) & set(merged):
            merged[sex] = spelled_out(merged[sex], sex).without(void | set(new))
    for name, value in new.items():
        if name in ("improvement", "surrender_value") and key not in FORMULA_KEYS:
            value = spelled_out(value, name)
        if key in FORMULA_KEYS:  # an entry is replaced whole, whatever it is called
            merged[name] = value
            continue
        deep = name in (*_MERGED, "products", "exchange_rates") or key == "products"
        deep |= name in FORMULA_KEYS and name in merged and isinstance(merged[name].value, dict)
        # A curve's keys alone, as in --vary interest.column=Euro,Sweden, change the curve that is there.
        if name == "interest" and isinstance(value.value, dict) and name in merged:
            deep = isinstance(merged[name].value, dict) and not value.value.keys() & set(CURVE_KINDS)
        if deep and name in merged and isinstance(value.value, dict):
            value = overlay(merged[name], value, name)
        merged[name] = value
    return replace(top, value=merged)


def mortality_by_sex(document: Setting) -> dict[str, dict[str, Setting]]:
    """For each sex, the keys of its mortality: its own, laid over those for both."""
    shared = spelled_out(document.mapping().get("mortality", replace(document, value={})), "mortality")
    of_sex = {sex: spelled_out(life, sex) for sex, life in shared.mapping().items() if sex in SEX_KEYS}
    return {sex: (overlay(shared, of_sex[sex], sex) if sex in of_sex else shared).mapping() for sex in SEX_KEYS}


def scale_of(life: dict[str, Setting]) -> float:
    """The multiple of its table that a sex's mortality is."""
    return life["scale"].rate(0, 100, bare_below=3) if "scale" in life else 1.0


def age_shift_of(life: dict[str, Setting]) -> int:
    """The years that a sex's mortality adds to each age."""
    return life["age_shift"].whole(-50, 50) if "age_shift" in life else 0


# ---- One key of a basis, varied over a list or a range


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
