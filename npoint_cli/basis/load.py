"""Bases from files and folders, extended and swept."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from npoint_cli.basis.build import BASIS_KEYS, Builder
from npoint_cli.basis.changes import Contract, with_contract
from npoint_cli.basis.formulas.entries import is_null
from npoint_cli.basis.inheritance import check_extension, with_inherited_rules
from npoint_cli.basis.interest import Interest
from npoint_cli.basis.model import SCENARIO_WEIGHT, Basis, Context
from npoint_cli.basis.overlay import Variation, column_value, overlay, require_few
from npoint_cli.basis.stress import Declared, Stress, stressed
from npoint_cli.common.errors import DataError, Location, UsageError, note
from npoint_cli.common.options import Option
from npoint_cli.files.settings import Setting, SettingsSource, documents_of, read_settings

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
    parent = _one_generation_back(extended(_linked_document(link), chain))
    parent = parent.without({"name", "replaces_scale", "inherits_rules"})
    child = with_inherited_rules(parent, document, link)
    check_extension(parent, child, link)
    return overlay(parent, child.without({"extends"}))


def _one_generation_back(setting: Setting) -> Setting:
    value = setting.value
    if isinstance(value, dict):
        value = {key: _one_generation_back(child) for key, child in value.items()}
    elif isinstance(value, list):
        value = list(map(_one_generation_back, value))
    return replace(setting, value=value, generation=setting.generation + 1)


def _files(source: str | Path) -> list[str | Path]:
    if not Path(source).is_dir():
        return [source]
    files = sorted(p for p in Path(source).iterdir() if p.suffix.lower() in (".yaml", ".yml") and p.name[0] != ".")
    if not files:
        raise DataError("the folder has no .yaml files. Name a basis file, or a folder of them.", Location(str(source)))
    return [*files]


def read_documents(sources: Sequence[SettingsSource]) -> dict[str, Setting]:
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


@dataclass(frozen=True)
class Multiples:
    """What each basis is multiplied out by: every combination of the variations, every scenario, and each stress."""

    variations: Sequence[Variation] = ()
    scenarios: Mapping[str, Interest] = field(default_factory=dict)
    stresses: Sequence[Stress] = ()
    # Each scenario's weight, unless they are all alike.
    weights: Mapping[str, float] = field(default_factory=dict)
    # Whether an adverse stress is judged on each policy's mean over the scenarios.
    is_stochastic: bool = False

    def check(self, documents: int) -> None:
        """Refuses a key that cannot be varied, or too many bases."""
        keys = [variation.key for variation in self.variations] + (["interest"] if self.scenarios else [])
        if "contract_basis" in keys:
            raise UsageError(f"{Option('vary')} cannot change contract_basis. Give a basis for each one.")
        if len(set(keys)) < len(keys):
            raise UsageError(f"A key is varied twice; {Option('scenarios')} varies interest. Give each key once.")
        combinations = math.prod(len(variation.texts) for variation in self.variations)
        require_few(documents * combinations * max(len(self.scenarios), 1) * (len(self.stresses) + 1))


class BasisFiles:
    """Some bases' files, which are read once however often the bases are built."""

    def __init__(self, sources: Sequence[SettingsSource], context: Context | None = None) -> None:
        self.documents = read_documents(sources)
        self._builder = Builder(context or Context())

    @cached_property
    def declared(self) -> Declared:
        """The names under `decrements` and `accounts`, for any product or rule."""
        names: dict[str, dict[str, Setting]] = {"decrements": {}, "accounts": {}}
        for document in self.documents.values():
            keys = document.mapping()
            products = keys["products"].mapping().values() if "products" in keys else ()
            for section in (document, *products, *(keys["rules"].items() if "rules" in keys else ())):
                for key, entries in section.mapping().items():
                    if key in names and isinstance(entries.value, dict):
                        names[key] |= {name: entry for name, entry in entries.value.items() if not is_null(entry)}
        return Declared(list(names["decrements"]), list(names["accounts"]), self._builder.interest)

    def contract(self, name: str) -> Contract | None:
        """What the policies of one basis were priced on: its `contract_basis`, or else itself as it is written."""
        document = self.documents[name]
        link = document.mapping().get("contract_basis")
        if link is None:
            return Contract(self._builder.basis(document, name), is_stated=False)
        if _is_repriced(document):
            return None
        priced_on = extended(link if isinstance(link.value, dict) else _linked_document(link))
        return Contract(self._builder.basis(priced_on, "contract basis"), is_stated=True)

    def bases(
        self, multiples: Multiples | None = None, projection: str = "yearly", priced_on: Contract | None = None
    ) -> list[Basis]:
        """Each basis, multiplied out. `projection` and `priced_on` are for those that do not give their own."""
        multiples = multiples or Multiples()
        multiples.check(len(self.documents))
        bases: list[Basis] = []
        for name, document in self.documents.items():
            has_own_contract = "contract_basis" in document.mapping() or (multiples.variations and not priced_on)
            contract = self.contract(name) if has_own_contract else priced_on
            _note_own_values(name, document, multiples)
            for texts in itertools.product(*(variation.texts for variation in multiples.variations)):
                values = list(zip(multiples.variations, texts, strict=True))
                label = " ".join([name, *(f"{variation.key}={text}" for variation, text in values)])
                sweep = [variation.setting(text) for variation, text in values]
                basis = self._builder.basis(document, label, sweep, projection)
                basis = with_contract(basis, contract) if contract else basis
                if multiples.scenarios and not _is_repriced(document):
                    basis = with_contract(basis, Contract(basis, is_stated=True))
                varied = {variation.key: column_value(text) for variation, text in values}
                bases += _under_scenarios_and_stresses(replace(basis, varied=varied), multiples)
        return bases


def _is_repriced(document: Setting) -> bool:
    """`contract_basis: false` says that the contract's terms are meant to move."""
    link = document.mapping().get("contract_basis")
    return link is not None and isinstance(link.value, str) and link.text().lower() == "false"


def _under_scenarios_and_stresses(basis: Basis, multiples: Multiples) -> list[Basis]:
    curves = [_on_curve(basis, *scenario, multiples.weights) for scenario in multiples.scenarios.items()] or [basis]
    by_scenario = [stressed(on_curve, multiples.stresses) for on_curve in curves]
    return _judged_on_mean(by_scenario) if multiples.is_stochastic else list(itertools.chain(*by_scenario))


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


def _on_curve(basis: Basis, scenario: str, curve: Interest, weights: Mapping[str, float]) -> Basis:
    moved = basis.changed(f"{basis.name} scenario={scenario}", lambda assumptions: replace(assumptions, interest=curve))
    weight = {SCENARIO_WEIGHT: weights[scenario]} if weights else {}
    return replace(moved, varied=basis.varied | {"scenario": scenario} | weight)


def _note_own_values(name: str, document: Setting, multiples: Multiples) -> None:
    keys = [variation.key for variation in multiples.variations] + (["interest"] if multiples.scenarios else [])
    stated = document.mapping()
    sections = dict(stated["products"].mapping()) if "products" in stated else {}
    sections |= {
        f"rule {number}": rule for number, rule in enumerate(stated["rules"].items() if "rules" in stated else (), 1)
    }
    for whose, changes in sections.items():
        for key in keys:
            if (top := key.split(".")[0]) in changes.mapping():
                note(f"{name}: {whose} has its own {top}, which moves with the varied {key}.")
