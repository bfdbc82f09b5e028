"""The last-survivor factor f(x, y) of a man aged x and a woman aged y, and its derivatives in t = y - x."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.common.arrays import Array
from npoint_cli.inforce.policies import Policies
from npoint_cli.products import FEMALE, LAST_SURVIVOR, MALE
from npoint_cli.valuation.by_policy import PolicyEngine

# The moves in (x, y) that keep one classification's age fixed. The last takes t by two, to stay at whole ages.
DIRECTIONS = {"male_age": (0, 1), "female_age": (-1, 0), "mean_age": (-1, 1)}
# The mean ages over which α is fitted. These give the published values to .004; 50 to 89 miss them by .006.
_ALPHA_AGES = np.arange(55.0, 85)


def _straddle(ages: Array, first: int, count: int) -> tuple[Array, Array]:
    """Below the table the first two ages are extended in a line. Above it nothing changes: all die."""
    place = np.minimum(ages - first, count - 1)
    lower = np.clip(np.floor(place), 0, count - 2).astype(np.intp)
    return lower, place - lower


@dataclass
class Surface:
    basis: Basis
    frequency: int = 1
    escalation: float = 0.0
    # Set once any point has been asked for below the table.
    extended: bool = False

    @cached_property
    def ages(self) -> list[Array]:
        """The whole ages of each sex's table, and one more."""
        tables = [mortality.coverage for mortality in self.basis.of(LAST_SURVIVOR).mortality]
        return [np.arange(max(table.first_age, 0), table.last_age + 2.0) for table in tables]

    def _factors(self, sexes: tuple[int, int], first: Array, second: Array) -> Array:
        constants = {"product": LAST_SURVIVOR, "sex": sexes[0], "sex2": sexes[1], "frequency": self.frequency}
        columns = {name: np.full(len(first), value, np.int8) for name, value in constants.items()}
        amounts = {"annuity": np.ones(len(first)), "escalation": np.full(len(first), self.escalation)}
        return PolicyEngine(Policies(columns | amounts | {"age": first, "age2": second})).items(self.basis)[
            "pv_benefits"
        ]

    @cached_property
    def _grid(self) -> Array:
        men, women = np.meshgrid(*self.ages, indexing="ij")
        return self._factors((MALE, FEMALE), men.ravel(), women.ravel()).reshape(men.shape)

    @cached_property
    def _equal_ages(self) -> list[Array]:
        return [self._factors((sex, sex), self.ages[sex], self.ages[sex]) for sex in (MALE, FEMALE)]

    def __call__(self, x: Array, y: Array) -> Array:
        """Interpolated linearly in each age, as the engine does."""
        (row, down), (column, across) = (
            _straddle(a, int(ages[0]), len(ages)) for a, ages in zip((x, y), self.ages, strict=True)
        )
        self.extended |= bool((down < -1e-9).any() or (across < -1e-9).any())
        width = self._grid.shape[1]
        grid = self._grid.ravel()
        corner = row * width + column
        near, far = (grid[at] + across * (grid[at + 1] - grid[at]) for at in (corner, corner + width))
        return near + down * (far - near)

    def two_alike(self, sex: int, age: Array) -> Array:
        """The factor for two lives of one sex and one age."""
        lower, share = _straddle(age, int(self.ages[sex][0]), len(self.ages[sex]))
        factors = self._equal_ages[sex]
        return factors[lower] + share * np.diff(factors)[lower]

    def derivatives(self, x: Array, y: Array, direction: tuple[Array | int, Array | int]) -> tuple[Array, Array]:
        """f″/2! and f‴/3! from central differences, taken a little inside the table where they would leave it."""
        across, up = direction
        x = np.maximum(x, self.ages[MALE][0] + 2 * np.abs(across))
        y = np.maximum(y, self.ages[FEMALE][0] + 2 * np.abs(up))
        far_back, back, here, on, far_on = (self(x + step * across, y + step * up) for step in range(-2, 3))
        stride = np.subtract(up, across)
        return (on - 2 * here + back) / (2 * stride**2), (far_on - 2 * on + 2 * back - far_back) / (12 * stride**3)

    def alpha(self, disparities: Array) -> Array:
        """Elphinstone and Lindsay's α, by least squares over the mean ages that the tables cover:

        f(x, y) ≈ α·f(two men aged x) + (1 - α)·f(two women aged y).
        """
        x, y = (_ALPHA_AGES + sign * disparities[:, None] / 2 for sign in (-1, 1))
        x, y, covered = (
            np.maximum(x, self.ages[MALE][0]),
            np.maximum(y, self.ages[FEMALE][0]),
            (x >= self.ages[MALE][0]) & (y >= self.ages[FEMALE][0]),
        )
        women = self.two_alike(FEMALE, y)
        gap = (self.two_alike(MALE, x) - women) * (covered | ~covered.any(axis=1, keepdims=True))
        squares = (gap**2).sum(axis=1)
        return np.divide(
            (gap * (self(x, y) - women)).sum(axis=1), squares, out=np.full(len(x), 0.5), where=squares > 1e-20
        )
