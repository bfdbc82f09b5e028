"""What a product's file says about it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from npoint_cli.common.arrays import Array


class Contracts(Protocol):
    """The in-force columns of some policies or cells, by name."""

    def __getitem__(self, name: str, /) -> Array: ...


# Given each contract's `term` and parameters, and the years since entry at the start of the step in which death falls.
DeathBenefit = Callable[[Contracts, Array], Array]


@dataclass(frozen=True)
class Parameter:
    """An in-force column that holds a rate for one product. A blank is 0."""

    name: str
    lowest: float
    highest: float
    aliases: str = ""
    # Other names, under which it is held in per cent.
    in_percent: str = ""
    # A pattern for the words of any other heading that suggests it.
    resembles: str = ""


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
    # The column that says how many times a year its cover changes. Without one, it is once.
    steps: str = ""

    @property
    def cover_columns(self) -> list[str]:
        return ["term", *(parameter.name for parameter in self.parameters), *filter(None, [self.steps])]

    def cover_in_month(self, contract: Contracts, months_completed: Array) -> Array:
        """The share of the sum assured that is paid on death, after so many whole months since entry."""
        assert callable(self.on_death)
        steps = contract[self.steps] if self.steps else 1
        return self.on_death(contract, np.floor(months_completed * steps / 12) / steps)


@dataclass(frozen=True)
class Annuity:
    """It is paid in full while the first life lives, or while all do. It neither lapses nor shares in profits."""

    name: str
    aliases: str
    needs_every_life: bool = False
    # Whether the share `reversion` goes on after the first life's death, while any other lives.
    reverts: bool = False
