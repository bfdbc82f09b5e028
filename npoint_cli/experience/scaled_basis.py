"""The basis that a study's credibility estimates imply."""

from collections.abc import Sequence

import numpy as np
import yaml

from npoint_cli.basis.model import Basis
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.experience.credibility import Prior, posterior_of
from npoint_cli.experience.expected import LAPSE
from npoint_cli.experience.exposure import Experience

# Each round cuts the error by at least the share of expected deaths that are of the group's own sex.
_ROUNDS = 200


def _ratios(experience: Experience, prior: Prior) -> Array:
    """Each group's estimate, as a multiple of what the basis expects."""
    assert experience.expected is not None
    estimates = posterior_of(prior, experience, 0.5)["estimate"]
    if prior.kind == "beta":
        return estimates * experience.exposure / np.where(experience.expected, experience.expected, 1)
    return estimates


def _mortality_multipliers(experience: Experience, ratios: Array) -> Array:
    """For men and for women, such that each group's expected deaths are multiplied by its ratio.

    A joint life policy has rates of both sexes, and their product. So the multipliers are found by iteration.
    """
    # Sex × group: whether the group's ratio is for that sex.
    applies = np.array([[label in ((), (code,)) for label in experience.labels] for code in "MF"])
    by_group = ratios.copy()
    for _ in range(_ROUNDS):
        men, women = multipliers = np.where(applies.any(axis=1), applies @ by_group, 1.0)
        if experience.expected_by_sex is None:
            break
        expected = np.array([men, women, men**2, men * women, women**2]) @ experience.expected_by_sex
        by_group *= np.divide(ratios * experience.expected, expected, out=np.ones(len(ratios)), where=expected > 0)
    return multipliers


def _lapse_multipliers(experience: Experience, ratios: Array, earlier: Sequence[float]) -> Array:
    """By policy year, compounded with the `earlier` ones. A policy year that is not in the study is left as it was."""
    if not experience.by:
        return ratios[0] * np.array(earlier)
    years = np.array([int(label[0]) for label in experience.labels])
    multipliers = np.take(earlier, np.arange(max(years.max() + 1, len(earlier))), mode="clip")
    multipliers[years - 1] *= ratios
    return multipliers


def _percent(multiplier: float) -> str:
    return f"{100 * multiplier:.12g}%"


def scaled_basis(
    experience: Experience, priors: Sequence[Prior], basis: Basis, parent: str, is_from_extract: bool
) -> bytes:
    """A basis that extends `parent`, with the rates of every product and rule multiplied by the estimated ratios."""
    decrement = experience.decrement
    if decrement == LAPSE:
        column = "policy_year"
        is_grouped_well = not experience.by or (is_from_extract and list(experience.by) == [column])
    else:
        column = "sex"
        is_grouped_well = set(experience.labels) <= {(), ("M",), ("F",)}
    if len(priors) != 1 or not is_grouped_well:
        raise UsageError(
            f"{Option('write_basis')} needs one {Option('prior')}, and either no {Option('by')} or "
            f"{Option('by', column)}: a basis has one scale for each {column.replace('_', ' ')}."
        )
    ratios = _ratios(experience, priors[0])
    by_sex = np.array([basis.multipliers.male, basis.multipliers.female])
    lapse = np.array(basis.multipliers.lapse)
    if decrement == LAPSE:
        lapse = _lapse_multipliers(experience, ratios, basis.multipliers.lapse)
    else:
        by_sex *= _mortality_multipliers(experience, ratios)
    multipliers = {"male": _percent(by_sex[0]), "female": _percent(by_sex[1]), "lapse": [*map(_percent, lapse)]}
    document = {"name": f"{basis.name}, scaled to experience", "extends": parent, "multipliers": multipliers}
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True).encode()
