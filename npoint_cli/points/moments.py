"""Weighted moments that merge, and keep their digits, by being held about an origin near the mean."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from npoint_cli.common.arrays import Array, sum_by

Powers = tuple[int, ...]


def powers_to(order: int, variables: int) -> list[Powers]:
    """Every product of the variables up to `order`, by degree, and with the first variable leading."""
    return [
        tuple(picks.count(variable) for variable in range(variables))
        for degree in range(order + 1)
        for picks in itertools.combinations_with_replacement(range(variables), degree)
    ]


def unit(variables: int, *picks: int) -> Powers:
    """The powers of the product of the picked variables."""
    return tuple(picks.count(variable) for variable in range(variables))


@dataclass
class Moments:
    """One group's total, means, standard deviations and standardised moments r = E[Π ((x - mean)/sd)ᵖ].

    A standardised moment that involves a variable with no spread is held as 0.
    """

    total: float
    mean: Array
    sd: Array
    standard: dict[Powers, float]
    # Published constants that stand in for moments which were never printed.
    constants: dict[str, float] = field(default_factory=dict)

    def r(self, *powers: int) -> float:
        """Raises KeyError for a moment that is not held."""
        if sum(powers) < 2:
            return float(sum(powers) == 0)
        if any(power and not spread for power, spread in zip(powers, self.sd, strict=True)):
            return 0.0
        return 1.0 if max(powers) == sum(powers) == 2 else self.standard[powers]

    def correlation(self, first: int, second: int) -> float:
        return self.r(*unit(len(self.mean), first, second))

    def of(self, variables: Sequence[int]) -> "Moments":
        """The moments of some of the variables, in the order given."""
        standard = {
            chosen: value
            for powers, value in self.standard.items()
            if sum(chosen := tuple(powers[variable] for variable in variables)) == sum(powers)
        }
        return Moments(self.total, self.mean[list(variables)], self.sd[list(variables)], standard, self.constants)


@dataclass
class PowerSums:
    """Σ weight × Π (x - origin)ᵖ for several groups at once. `powers` holds all that divide any of its own."""

    powers: list[Powers]
    origin: Array  # group × variable
    sums: Array  # group × powers
    mass: Array  # Σ |weight|, which places the origin

    @staticmethod
    def of(values: Sequence[Array], weights: Array, group: Array, groups: int, powers: list[Powers]) -> "PowerSums":
        """Each group's Σ weight × Π (value − origin)^power, for each set of `powers`."""
        size = np.abs(weights)
        mass = sum_by(group, size, groups)
        origin = np.column_stack([sum_by(group, size * value, groups) / np.where(mass, mass, 1) for value in values])
        deviations = [
            value - (centre[0] if groups == 1 else centre[group])
            for value, centre in zip(values, origin.T, strict=True)
        ]
        position = {exponents: number for number, exponents in enumerate(powers)}
        sums = np.zeros((groups, len(powers)))

        # Each product is built once, from the one with a power less of its last variable.
        waiting = [(powers[0], weights, 0)]
        while waiting:
            monomial, product, first = waiting.pop()
            sums[:, position[monomial]] = sum_by(group, product, groups)
            for variable in range(first, len(monomial)):
                higher = (*monomial[:variable], monomial[variable] + 1, *monomial[variable + 1 :])
                if higher in position:
                    waiting.append((higher, product * deviations[variable], variable))
        return PowerSums(powers, origin, sums, mass)

    @staticmethod
    def from_moments(groups: Sequence[Moments], powers: list[Powers]) -> "PowerSums":
        sums = np.array(
            [[m.total * m.r(*exponents) * np.prod(m.sd**exponents) for exponents in powers] for m in groups]
        )
        return PowerSums(powers, np.array([m.mean for m in groups]), sums, np.abs(sums[:, 0]))

    def about(self, origin: Array) -> "PowerSums":
        """The same sums about another origin, by the binomial theorem in each variable in turn."""
        sums = self.sums
        position = {exponents: number for number, exponents in enumerate(self.powers)}
        for variable, shift in enumerate((self.origin - origin).T):
            if not shift.any():
                continue
            moved = sums.copy()
            for monomial, number in position.items():
                for lower in range(monomial[variable]):
                    source = position[(*monomial[:variable], lower, *monomial[variable + 1 :])]
                    moved[:, number] += (
                        math.comb(monomial[variable], lower) * shift ** (monomial[variable] - lower) * sums[:, source]
                    )
            sums = moved
        return PowerSums(self.powers, origin, sums, self.mass)

    @staticmethod
    def merged(parts: Iterable[tuple[Array, "PowerSums"]], groups: int) -> "PowerSums":
        """The sums of the whole, from parts and the group that each of their rows belongs to."""
        numbers, pieces = zip(*parts, strict=True)
        group = np.concatenate(numbers)
        origin, sums, mass = (np.concatenate([getattr(p, name) for p in pieces]) for name in ("origin", "sums", "mass"))
        total = np.bincount(group, mass, groups)
        centre = np.column_stack([np.bincount(group, mass * o, groups) / np.where(total, total, 1) for o in origin.T])
        sums = PowerSums(pieces[0].powers, origin, sums, mass).about(centre[group]).sums
        return PowerSums(
            pieces[0].powers, centre, np.column_stack([np.bincount(group, s, groups) for s in sums.T]), total
        )

    def moments(self) -> list[Moments | None]:
        """Each group's moments, or None where its weights add to nothing."""
        count = self.origin.shape[1]
        total = self.sums[:, 0]
        empty = np.abs(total) <= 1e-14 * self.mass
        divisor = np.where(empty, 1, total)[:, None]
        mean = self.origin + self.sums[:, [self.powers.index(unit(count, v)) for v in range(count)]] / divisor
        central = self.about(mean).sums / divisor
        squares = [unit(count, v, v) for v in range(count)]
        sd = np.sqrt(np.maximum(central[:, [self.powers.index(square) for square in squares]], 0))
        sd[sd <= 1e-14 * np.abs(mean)] = 0
        scale = np.prod(sd[:, None, :] ** np.array(self.powers), axis=2)
        standard = np.divide(central, scale, out=np.zeros_like(central), where=scale > 0)
        return [
            None
            if empty[g]
            else Moments(float(total[g]), mean[g], sd[g], dict(zip(self.powers, standard[g].tolist(), strict=True)))
            for g in range(len(total))
        ]
