"""What one part of a basis may take from another, or take away from it, without its author meaning that."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from npoint_cli.basis.model import Rule
from npoint_cli.basis.overlay import SEX_KEYS, age_shift_of, mortality_by_sex, overlay, scale_of, spelled_out
from npoint_cli.common.errors import Diagnostic, note, refuse, some, warn
from npoint_cli.common.options import Option
from npoint_cli.files.selection import conditions_of
from npoint_cli.files.settings import Setting

# The keys of a product or rule that are no assumption.
_NOT_ASSUMPTIONS = {"where", "replaces_scale"}


def _flag(document: Setting, key: str) -> bool:
    return key in document.mapping() and document.mapping()[key].flag()


def _adjustments(document: Setting, sex: str, only_with_effect: bool = True) -> dict[str, Setting]:
    """The keys that fit a sex's table to the lives: its scale, its age shift, and the base year of its improvement."""
    life = mortality_by_sex(document)[sex]
    has_effect = {"scale": scale_of(life) != 1, "age_shift": age_shift_of(life) != 0}
    adjustments = {key: life[key] for key in has_effect if key in life and (has_effect[key] or not only_with_effect)}
    if improvement := life.get("improvement", document.mapping().get("improvement")):
        keys = spelled_out(improvement, "improvement").mapping()
        adjustments |= {"base_year": keys["base_year"]} if "base_year" in keys else {}
    return adjustments


def _table(document: Setting, sex: str) -> Setting | None:
    life = mortality_by_sex(document)[sex]
    return life.get("table", life.get("law"))


def carried_adjustments(base: Setting, top: Setting) -> Iterator[Diagnostic]:
    """Each adjustment that was made for the table of `base`, and would pass to a new table that `top` names."""
    merged = overlay(base, top)
    for sex in SEX_KEYS:
        old, new = _table(base, sex), _table(merged, sex)
        if not (old and new) or old.plain() == new.plain():
            continue
        restated = _adjustments(top, sex, only_with_effect=False)
        for key, setting in _adjustments(merged, sex).items():
            # One in a file that extends both was written with every table in view.
            if key not in restated and setting.generation >= new.generation:
                entry = (
                    f"improvement: {{base_year: {setting.text()}}}"
                    if key == "base_year"
                    else f"{key}: {setting.text()}"
                )
                yield Diagnostic(
                    f"{new.text()} would take the {key} of {setting.text()}, which was given for {old.text()}. State "
                    f"the {key} for this table, as in `{entry}`.",
                    new.place(),
                )


def lost_adjustments(fitting: Sequence[tuple[Rule, Setting]]) -> Iterator[Diagnostic]:
    """Each scale or age shift of one rule that a later rule would undo, for a life that both fit.

    A rule that has the conditions of both is a special case of them, and settles it.
    """
    for (earlier, before), (later, after) in combinations(fitting, 2):
        is_settled = any(set(earlier.where) | set(later.where) <= set(rule.where) for rule, _ in fitting)
        if is_settled or _flag(after, "replaces_scale"):
            continue
        for sex in SEX_KEYS:
            life = mortality_by_sex(overlay(before, after))[sex]
            for key, old in _adjustments(before, sex).items():
                if key == "base_year" or life.get(key) is old and key not in mortality_by_sex(after)[sex]:
                    continue
                first = mortality_by_sex(before)[sex]
                both = (
                    f"{100 * scale_of(first) * scale_of(life):.6g}%"
                    if key == "scale"
                    else age_shift_of(first) + age_shift_of(life)
                )
                yield Diagnostic(
                    f"some policies have both {earlier} and {later}, and this rule would undo the earlier one's {key} "
                    f"of {old.text()}. Add a last rule with both conditions and `{key}: {both}` to keep it, or add "
                    "`replaces_scale: true` to this rule if it is meant.",
                    after.mapping()["mortality"].place(),
                )


def replaced_scales(base: Setting, top: Setting) -> Iterator[tuple[Setting, Setting]]:
    """Each scale other than 100% that `top` overwrites, for any product, with the one that it puts there."""
    merged = overlay(base, top)
    for product in [] if _flag(top, "replaces_scale") else ["", *_products(merged)]:
        before, after = (_of_product(document, product) for document in (base, merged))
        for sex in SEX_KEYS:
            old, new = mortality_by_sex(before)[sex], mortality_by_sex(after)[sex]
            if "scale" in new and scale_of(old) not in (1, scale_of(new)):
                yield old["scale"], new["scale"]


def _products(document: Setting) -> dict[str, Setting]:
    return document.mapping()["products"].mapping() if "products" in document.mapping() else {}


def _of_product(document: Setting, product: str) -> Setting:
    return overlay(document, _products(document)[product]) if product in _products(document) else document


def _rules(document: Setting) -> dict[Rule, Setting]:
    entries = document.mapping()["rules"].items() if "rules" in document.mapping() else []
    with_conditions = (entry for entry in entries if "where" in entry.mapping())
    return {Rule(conditions_of(entry.mapping()["where"]), entry.place()): entry for entry in with_conditions}


def with_inherited_rules(parent: Setting, child: Setting, link: Setting) -> Setting:
    """The child with all the rules that it is to have. A rule replaces the parent's one with the same conditions."""
    keys = child.mapping()
    inherited, own = _rules(parent), _rules(child)
    is_stated = "inherits_rules" in keys
    if not (is_stated or own):
        return child
    inherited = inherited if not is_stated or keys["inherits_rules"].flag() else {}
    if not is_stated and (kept := [rule for rule in inherited if rule not in own]):
        note(
            f"{keys['rules'].place()}: these add to the rules of {link.text()}, for {some(kept)}. To drop those, add "
            "`inherits_rules: false`."
        )
    entries = [own.get(rule, entry) for rule, entry in inherited.items()]
    entries += [entry for entry in (keys["rules"].items() if "rules" in keys else []) if entry not in entries]
    return replace(child, value=keys | {"rules": replace(link, key="rules", value=entries)})


def _misses(parent: Setting, child: Setting, section: Setting, key: str) -> bool:
    """Whether the child changes a key, and that makes no difference to a product or rule that has its own."""

    def value(document: Setting) -> object:
        return document.mapping()[key].plain() if key in document.mapping() else None

    merged = overlay(parent, child)
    return value(merged) != value(parent) and value(overlay(merged, section)) == value(overlay(parent, section))


def _tell_of_missed_sections(parent: Setting, child: Setting, link: Setting) -> None:
    """A change of interest, or of the level of mortality, is usually for the whole book. One of lapses may not be."""
    keys = child.mapping()
    restated = _products(child)
    sections = {
        f"the product {name}": (section.without(restated[name].mapping() if name in restated else ()), "`products`")
        for name, section in _products(parent).items()
    }
    in_force = _rules(overlay(parent, child))
    sections |= {
        f"the rule for {rule}": (entry, "`rules`")
        for rule, entry in _rules(parent).items()
        if in_force.get(rule) is entry
    }
    moves_mortality = any(_adjustments(child, sex, only_with_effect=False).keys() - {"base_year"} for sex in SEX_KEYS)
    for whose, (section, remedy) in sections.items():
        for key in sorted(section.mapping().keys() & keys.keys() - _NOT_ASSUMPTIONS):
            is_for_all = key == "interest" or (key == "mortality" and moves_mortality)
            if (is_for_all or key != "mortality") and _misses(parent, child, section, key):
                (refuse if is_for_all else warn)(
                    f"this does not reach {whose}, which has its own {key} in {link.text()}. Give that one's {key} "
                    f"again here under {remedy}; or to move every policy, use {Option('stress')} or {Option('vary')}.",
                    keys[key].place(),
                )


def check_extension(parent: Setting, child: Setting, link: Setting) -> None:
    """Refuses, or warns of, what a basis may not mean to take from the one that it extends."""
    keys = child.mapping()
    if "multipliers" in parent.mapping().keys() - keys.keys() and keys.keys() & {"mortality", "lapse"}:
        warn(
            f"the multipliers of {link.text()} also apply to the rates given here. To drop them, add "
            "`multipliers: {}`. To keep them, repeat them here.",
            link.place(),
        )
    for old, new in replaced_scales(parent, child):
        warn(
            f"{new.text()} replaces the scale of {old.text()} in {link.text()}, and does not multiply it. To "
            f"multiply, use {Option('stress')}. If it is meant, add `replaces_scale: true`.",
            new.place(),
        )
    own_tables = [
        (_of_product(parent, name), section) for name, section in _products(child).items() if name in _products(parent)
    ]
    for base, top in [(parent, child), *own_tables]:
        for refusal in carried_adjustments(base, top):
            refuse(refusal.message, refusal.where)
    _tell_of_missed_sections(parent, child, link)
