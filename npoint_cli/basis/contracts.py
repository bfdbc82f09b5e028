"""The terms that were set when a policy was written, held while the basis that it is valued on moves."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

from npoint_cli.basis.model import UNMARKED, Assumptions, Basis, Marks, rules_of


class Contract(NamedTuple):
    """The basis whose interest and mortality give the net premiums and surrender values."""

    basis: Basis
    # Unless the user names it, it is not for the net premium method, which works out its premiums on each basis.
    is_stated: bool

    def holding(self, valued: Assumptions, priced: Assumptions) -> Assumptions:
        """The `valued` assumptions, with their terms fixed on the `priced` ones unless they are fixed already."""
        is_held = (self.is_stated or valued.gross) and not valued.has_contract_basis
        return valued.on_contract_basis(priced) if is_held else valued


def with_contract(basis: Basis, contract: Contract) -> Basis:
    """The basis with each product's and rule's terms fixed on the contract's basis, which may have rules too."""
    priced = contract.basis
    if not (contract.is_stated or any(assumptions.gross for assumptions in basis.every)):
        return basis

    @cache
    def fixed(product: int, marks: Marks = UNMARKED) -> Assumptions:
        return contract.holding(*(side.of(product, marks.intersection(side.marks)) for side in (basis, priced)))

    overrides = {product: fixed(product) for product in sorted(basis.overrides.keys() | priced.overrides.keys())}
    samples = [contract.holding(sample, priced.usual) for sample in basis.samples]
    samples += [contract.holding(basis.usual, sample) for sample in priced.samples]
    rules = rules_of([basis, priced])
    return replace(basis, usual=fixed(-1), overrides=overrides, rules=rules, marked=fixed, samples=tuple(samples))
