"""One basis laid over another, as `extends`, product overrides and sweeps all do."""

from dataclasses import replace

from npoint_cli.basis.interest import CURVE_KINDS
from npoint_cli.basis.published.choice import PLACE_KEYS, TABLE_KEYS
from npoint_cli.diagnostics import warn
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


def _warn_of_lost_kind(old: Setting, new: Setting) -> None:
    kind = old.value.get("of") if isinstance(old.value, dict) else None
    if kind and kind.text() != "reserve" and not isinstance(new.value, dict):
        warn(
            f"this is a share of the reserve, in place of a share of {kind.text()}. Write `{{share: ...}}` to change "
            "only the share, or `{share: ..., of: reserve}` if it is meant.",
            new.place(),
        )


def overlay(base: Setting, top: Setting, key: str = "") -> Setting:
    """Mappings merge key by key; any other value replaces what was there."""
    new = top.mapping()
    void = _superseded(key, top.mapping())
    merged = spelled_out(base, key).without(void).mapping()
    if key == "mortality":  # what is said of both sexes replaces what was said of either
        for sex in set(SEX_KEYS) & set(merged):
            merged[sex] = spelled_out(merged[sex], sex).without(void | set(new))
    for name, value in new.items():
        if name == "surrender_value" and name in merged:
            _warn_of_lost_kind(merged[name], value)
        if name == "improvement":
            value = spelled_out(value, name)
        deep = name in _MERGED or name == "products" or key == "products"
        # A curve's keys alone, as in --vary interest.column=Euro,Sweden, change the curve that is there.
        if name == "interest" and isinstance(value.value, dict) and name in merged:
            deep = isinstance(merged[name].value, dict) and not value.value.keys() & set(CURVE_KINDS)
        if deep and name in merged and isinstance(value.value, dict):
            value = overlay(merged[name], value, name)
        merged[name] = value
    return replace(top, value=merged)


def _scales(document: Setting) -> dict[tuple[str, str], Setting]:
    """The scale of mortality that is stated for each product ("" for the rest) and sex."""
    scales: dict[tuple[str, str], Setting] = {}
    keys = document.mapping()
    products = keys["products"].mapping() if "products" in keys else {}
    for product, product_document in {
        "": document,
        **{name: overlay(document, product_document) for name, product_document in products.items()},
    }.items():
        shared = (
            spelled_out(product_document.mapping()["mortality"], "mortality").mapping()
            if "mortality" in product_document.mapping()
            else {}
        )
        for sex in SEX_KEYS:
            life = shared | (spelled_out(shared[sex], sex).mapping() if sex in shared else {})
            scales |= {(product, sex): life["scale"]} if "scale" in life else {}
    return scales


def replaced_scales(base: Setting, top: Setting) -> list[tuple[Setting, Setting]]:
    """Each scale other than 100% that `top` overwrites, with the one that it puts there."""
    if "replaces_scale" in top.mapping() and top.mapping()["replaces_scale"].flag():
        return []
    before = _scales(base)
    after = _scales(overlay(base, top))
    pairs = [(before.get(key) or before.get(("", key[1])), new) for key, new in after.items()]
    return [(old, new) for old, new in pairs if old and old.rate(0, 100, 3) not in (1, new.rate(0, 100, 3))]
