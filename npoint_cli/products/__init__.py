"""The products and sexes, and the small integers that stand for them in arrays.

Every file in this package that defines ASSURANCES adds them to the products. No number is ever stored in a file.
"""

import importlib
import pkgutil

import numpy as np

from npoint_cli.products.kinds import Annuity, Assurance


def _assurances() -> list[Assurance]:
    names = sorted(
        (found.name for found in pkgutil.iter_modules(__path__)), key=lambda name: name != "level_assurances"
    )
    modules = (importlib.import_module(f"{__name__}.{name}") for name in names)
    return [assurance for module in modules for assurance in getattr(module, "ASSURANCES", ())]


ASSURANCES = _assurances()
ANNUITIES = (
    Annuity("annuity", "life_annuity single_life_annuity immediate_annuity"),
    Annuity("joint_life_annuity", "jla joint_annuity"),
    Annuity("last_survivor", "ls lsa last_survivor_annuity joint_and_survivor joint_and_last_survivor"),
)
CATALOGUE: tuple[Assurance | Annuity, ...] = (*ASSURANCES, *ANNUITIES)
PRODUCTS = tuple(product.name for product in CATALOGUE)
WHOLE_LIFE, ENDOWMENT, TERM, PURE_ENDOWMENT = range(4)
# The annuities come after every assurance.
ANNUITY, JOINT_LIFE, LAST_SURVIVOR = range(len(ASSURANCES), len(PRODUCTS))
PARAMETERS = {parameter.name: parameter for product in ASSURANCES for parameter in product.parameters}
# By product.
HAS_TERM = np.array([isinstance(product, Assurance) and product.has_term for product in CATALOGUE])

SEXES = ("M", "F", "")
MALE, FEMALE, UNSTATED = range(len(SEXES))
# In a sex column, marks a life that is not there.
NO_LIFE = -1

PAYABLE_ON = ("single", "first_death", "second_death")
ONE_LIFE, FIRST_DEATH, SECOND_DEATH = range(len(PAYABLE_ON))

# A term longer than any life.
FOR_LIFE = 200
