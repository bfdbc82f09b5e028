"""Bases from files and folders, extended and swept."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from npoint_cli.basis.build import BASIS_KEYS, Builder
from npoint_cli.basis.interest import Interest
from npoint_cli.basis.model import SCENARIO_WEIGHT, UNMARKED, Assumptions, Basis, Context, Marks, rules_of
from npoint_cli.basis.overlay import overlay, replaced_scales
from npoint_cli.basis.stress import Stress, stressed
from npoint_cli.basis.sweep import Variation, column_value, require_few
from npoint_cli.diagnostics import Location, note, warn
from npoint_cli.errors import DataError, UsageError
from npoint_cli.files.settings import Setting, SettingsSource, documents_of, read_settings
from npoint_cli.options import Option

# A file, a folder of files, or the contents of a file as Python values.
BasisSource = str | Path | Mapping[str, Any]


def _linked_document(link: Setting) -> Setting:
    """The one basis in the file that a key names."""
    if not link.path().is_file():
        link.fail(f"there is no file {link.path()}. The path is relative to this file.")
    documents = read_settings(link.path())
    if len(documents) > 1:
        link.fail(f"{link.text()} holds {len(documents)} bases. Name a file that holds one.")
    return documents[0]


def extended(document: Setting, chain: tuple[Path, ...] = ()) -> Setting:
    """The document laid over whatever it extends."""
    keys = document.mapping(BASIS_KEYS)
    if "extends" not in keys:
        return document
    link = keys["extends"]
    chain = (*chain, Path(document.file).resolve())
    if link.path().resolve() in chain or len(chain) > 50:
        names = " -> ".join(path.name for path in (*chain, link.path()))
        link.fail(f"this makes a cycle: {names}. Remove one `extends`.")
    parent = extended(_linked_document(link), chain)
    if "rules" in keys and "rules" in parent.mapping():
        note(f"{keys['rules'].place()}: these replace the rules of {link.text()}, and do not add to them.")
    if "multipliers" in parent.mapping().keys() - keys.keys() and keys.keys() & {"mortality", "lapse"}:
        warn(
            f"the multipliers of {link.text()} also apply to the rates given here. To drop them, add "
            "`multipliers: {}`. To keep them, repeat them here.",
            link.place(),
        )
    for old, new in replaced_scales(parent, document):
        warn(
            f"{new.text()} replaces the scale of {old.text()} in {link.text()}, and does not multiply it. To "
            f"multiply, use {Option('stress')}. If it is meant, add `replaces_scale: true`.",
            new.place(),
        )
    return overlay(parent.without({"name", "replaces_scale"}), document.without({"extends"}))


def _files(source: str | Path) -> list[str | Path]:
    if not Path(source).is_dir():
        return [source]
    files = sorted(p for p in Path(source).iterdir() if p.suffix.lower() in (".yaml", ".yml") and p.name[0] != ".")
    if not files:
        raise DataError("the folder has no .yaml files. Name a basis file, or a folder of them.", Location(str(source)))
    return [*files]


def read_documents(sources: Sequence[SettingsSource]) -> dict[str, Setting]:
    """Each basis's settings, by its name."""
    named: dict[str, Setting] = {}
    for number, source in enumerate(sources, 1):
        if isinstance(source, Mapping | Setting):
            named_documents = [(f"basis {number}", documents_of(source, f"basis {number}"))]
        else:
            named_documents = [
                ("basis" if file == "-" else Path(file).stem, read_settings(file)) for file in _files(source)
            ]
        for stem, documents in named_documents:
            for position, document in enumerate(documents, 1):
                keys = document.mapping(BASIS_KEYS)
                name = keys["name"].text() if "name" in keys else f"{stem} {position}" if documents[1:] else stem
                if name in named:
                    keys.get("name", document).fail(
                        f"{named[name].file} has a basis called {name} too. Give each its own `name:`."
                    )
                named[name] = extended(document)
    return named


def load_bases(
    sources: Sequence[SettingsSource],
    variations: Sequence[Variation] = (),
    scenarios: Mapping[str, Interest] | None = None,
    context: Context | None = None,
    stresses: Sequence[Stress] = (),
    weights: Mapping[str, float] | None = None,
    stochastic: bool = False,
) -> list[Basis]:
    """Every basis × every combination of the variations × every scenario × no stress and each stress.

    If the scenarios are `stochastic`, an adverse stress is judged on each policy's mean over them.
    """
    keys = [variation.key for variation in variations] + (["interest"] if scenarios else [])
    if "contract_basis" in keys:
        raise UsageError(f"{Option('vary')} cannot change contract_basis. Give a basis for each one.")
    if len(set(keys)) < len(keys):
        raise UsageError(f"A key is varied twice; {Option('scenarios')} varies interest. Give each key once.")
    documents = read_documents(sources)
    require_few(
        len(documents) * math.prod(len(v.texts) for v in variations) * len(scenarios or [None]) * (len(stresses) + 1)
    )
    builder = Builder(context or Context())
    bases: list[Basis] = []
    for name, document in documents.items():
        _note_overrides(name, document, keys)
        contract = _contract_basis(builder, document)
        for texts in itertools.product(*(variation.texts for variation in variations)):
            changed = document
            label = name
            varied = {}
            for variation, text in zip(variations, texts, strict=True):
                changed = overlay(changed, variation.setting(text))
                label = f"{label} {variation.key}={text}"
                varied[variation.key] = column_value(text)
            basis = replace(_with_contract(builder.basis(changed, label), contract), varied=varied)
            curves = [_on_curve(basis, *scenario, weights) for scenario in scenarios.items()] if scenarios else [basis]
            by_scenario = [stressed(on_curve, stresses) for on_curve in curves]
            bases += _judged_on_mean(by_scenario) if stochastic else itertools.chain(*by_scenario)
    return bases


def _judged_on_mean(by_scenario: Sequence[Sequence[Basis]]) -> list[Basis]:
    """The bases of each scenario in turn, with each adverse stress told of itself on every scenario."""
    peers = [
        tuple((basis.in_full, basis.varied.get(SCENARIO_WEIGHT, 1.0)) for basis in of_stress if basis.in_full)
        for of_stress in zip(*by_scenario, strict=True)
    ]
    return [
        replace(basis, over_scenarios=of_stress) if of_stress else basis
        for bases in by_scenario
        for basis, of_stress in zip(bases, peers, strict=True)
    ]


def _contract_basis(builder: Builder, document: Setting) -> Basis | None:
    """The basis that `contract_basis` names. `false` says that the contract's terms are meant to move."""
    link = document.mapping().get("contract_basis")
    if link is None or (isinstance(link.value, str) and link.text().lower() == "false"):
        return None
    if isinstance(link.value, dict):
        return builder.basis(extended(link), "contract basis")
    return builder.basis(extended(_linked_document(link)), link.text())


def _with_contract(basis: Basis, contract: Basis | None) -> Basis:
    """The basis with each product's and rule's terms fixed on the contract basis, which may have rules too."""
    if contract is None:
        return basis

    @cache
    def fixed(product: int, marks: Marks = UNMARKED) -> Assumptions:
        valued = basis.of(product, marks.intersection(basis.marks))
        return valued.on_contract_basis(contract.of(product, marks.intersection(contract.marks)))

    overrides = {product: fixed(product) for product in sorted(basis.overrides.keys() | contract.overrides.keys())}
    samples = [sample.on_contract_basis(contract.usual) for sample in basis.samples]
    samples += [basis.usual.on_contract_basis(sample) for sample in contract.samples]
    rules = rules_of([basis, contract])
    return replace(basis, usual=fixed(-1), overrides=overrides, rules=rules, marked=fixed, samples=tuple(samples))


def _on_curve(basis: Basis, scenario: str, curve: Interest, weights: Mapping[str, float] | None) -> Basis:
    def change(assumptions: Assumptions) -> Assumptions:
        return replace(assumptions, interest=curve) if assumptions.interest == basis.usual.interest else assumptions

    moved = basis.changed(f"{basis.name} scenario={scenario}", change)
    weight = {SCENARIO_WEIGHT: weights[scenario]} if weights else {}
    return replace(moved, varied=basis.varied | {"scenario": scenario} | weight)


def _note_overrides(name: str, document: Setting, keys: Sequence[str]) -> None:
    stated = document.mapping()
    sections = dict(stated["products"].mapping()) if "products" in stated else {}
    sections |= {
        f"rule {number}": rule for number, rule in enumerate(stated["rules"].items() if "rules" in stated else (), 1)
    }
    for whose, changes in sections.items():
        for key in keys:
            if (top := key.split(".")[0]) in changes.mapping():
                note(f"{name}: {whose} has its own {top}, which wins over the varied {key}.")
