"""A death benefit that changes from year to year, as mortgage cover does."""

import numpy as np

from npoint_cli.common.arrays import Array, factorise
from npoint_cli.inforce.cells import Keys
from npoint_cli.products import ASSURANCES
from npoint_cli.valuation.yearly.schedules import Period, Schedule, Temporary


class VaryingCover:
    """For cells of one product, at their `duration`."""

    def __init__(self, keys: Keys, duration: Array, years: int) -> None:
        product = ASSURANCES[keys["product"][0]]
        columns = {name: keys[name] for name in product.cover_columns}
        first, self._shape = factorise([duration, *columns.values()])
        contracts = {name: column[first, None].astype(float) for name, column in columns.items()}
        # Column k is for a death in the year that ends k years from now.
        year_starts = 12 * (duration[first, None] + np.arange(-1, years))
        # Deaths are uniform over the year, so cover that changes within it counts at its mean.
        months = range(12) if product.steps and (contracts[product.steps] > 1).any() else range(1)
        self._shares = np.mean([product.cover_in_month(contracts, year_starts + month) for month in months], axis=0)

    def claims(self, level: Temporary) -> Temporary:
        """From the claims of a level sum."""
        deaths = level.schedule
        life = level.period.life
        assert isinstance(deaths, Schedule)
        shares = self._shares[:, : len(deaths.discount)]
        varying = Schedule(lambda: deaths.expected[life] * shares[self._shape], deaths.discount)
        return Temporary(varying, Period(np.arange(len(life)), level.period.last), level.scale)
