"""One basis laid over another, as `extends`, product overrides and sweeps all do."""

from dataclasses import replace

from npoint_cli.basis.interest import CURVE_KINDS
from npoint_cli.basis.published.choice import PLACE_KEYS, TABLE_KEYS
from npoint_cli.files.settings import Setting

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
    void = _superseded(key, top.mapping())
    merged = spelled_out(base, key).without(void).mapping()
    if key == "mortality":  # what is said of both sexes replaces what was said of either
        for sex in set(SEX_KEYS) & set(merged):
            merged[sex] = spelled_out(merged[sex], sex).without(void | set(new))
    for name, value in new.items():
        if name in ("improvement", "surrender_value"):
            value = spelled_out(value, name)
        deep = name in (*_MERGED, "products", "exchange_rates") or key == "products"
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
