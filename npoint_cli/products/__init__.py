"""The products and sexes, and the small integers that stand for them in arrays.

Every file in this package that defines ASSURANCES adds them to the products. No number is ever stored in a file.
"""

import importlib
import pkgutil

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.products.annuities import ANNUITIES
from npoint_cli.products.kinds import Annuity, Assurance


def _assurances() -> list[Assurance]:
    names = sorted(
        (module.name for module in pkgutil.iter_modules(__path__)), key=lambda name: name != "level_assurances"
    )
    modules = (importlib.import_module(f"{__name__}.{name}") for name in names)
    return [assurance for module in modules for assurance in getattr(module, "ASSURANCES", ())]


ASSURANCES = _assurances()
CATALOGUE: tuple[Assurance | Annuity, ...] = (*ASSURANCES, *ANNUITIES)
PRODUCTS = tuple(product.name for product in CATALOGUE)
WHOLE_LIFE, ENDOWMENT, TERM, PURE_ENDOWMENT = range(4)
# The annuities come after every assurance, and ANNUITY is the first of them.
ANNUITY, JOINT_LIFE, LAST_SURVIVOR = map(PRODUCTS.index, ("annuity", "joint_life_annuity", "last_survivor"))
PARAMETERS = {parameter.name: parameter for product in ASSURANCES for parameter in product.parameters}
ALL_PRODUCTS = tuple(range(len(PRODUCTS)))
ALL_ASSURANCES = ALL_PRODUCTS[:ANNUITY]
ALL_ANNUITIES = ALL_PRODUCTS[ANNUITY:]


def _by_product(term: str) -> Array:
    return np.array([bool(getattr(product, term, False)) for product in CATALOGUE])


# The terms of each product, for either projection to look up by its number.
HAS_TERM = _by_product("has_term")
WITH_PROFITS = _by_product("with_profits")
PAYS_ON_DEATH = _by_product("on_death")
PAYS_ON_MATURITY = _by_product("on_maturity")
NEEDS_EVERY_LIFE = _by_product("needs_every_life")
REVERTS = _by_product("reverts")
COVER_VARIES = np.array([callable(getattr(product, "on_death", None)) for product in CATALOGUE])

SEXES = ("M", "F", "")
MALE, FEMALE, UNSTATED = range(len(SEXES))
# In a sex column, marks a life that is not there.
NO_LIFE = -1

PAYABLE_ON = ("single", "first_death", "second_death")
ONE_LIFE, FIRST_DEATH, SECOND_DEATH = range(len(PAYABLE_ON))

# A term longer than any life.
FOR_LIFE = 200
