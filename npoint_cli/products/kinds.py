"""What a product's file says about it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from npoint_cli.arrays import Array

# Given each contract's `term` and parameters, and the whole years since entry at the start of the year of death.
DeathBenefit = Callable[[Mapping[str, Array], Array], Array]


@dataclass(frozen=True)
class Parameter:
    """An in-force column that holds a rate for one product. A blank is 0."""

    name: str
    lowest: float
    highest: float
    aliases: str = ""
    # Other names, under which it is held in per cent.
    in_percent: str = ""


@dataclass(frozen=True)
class Assurance:
    """Its payments are multiples of the sum assured. Bonuses are paid in full with any of them."""

    name: str
    aliases: str = ""
    on_death: bool | DeathBenefit = True
    on_maturity: bool = False
    has_term: bool = True
    with_profits: bool = True
    parameters: tuple[Parameter, ...] = ()


@dataclass(frozen=True)
class Annuity:
    name: str
    aliases: str
