"""Aspects for what applies to some policies and not others: an adverse stress, or a floor on a gross reserve.

Each is max(0, x) for a policy. That is not linear in its amounts, so the book's cells cannot give its total.
The total is estimated from all the candidates instead, which are many times more than the points.
"""

import numpy as np
from scipy import linalg

from npoint_cli import tuning
from npoint_cli.arrays import Array
from npoint_cli.basis.model import Basis
from npoint_cli.basis.stress import Stress
from npoint_cli.inforce.policies import Policies
from npoint_cli.pocket.aspects.family import lapse_family
from npoint_cli.points.aspects import Aspects
from npoint_cli.products import ANNUITY
from npoint_cli.valuation.each_policy import PolicyEngine

# Only the sign of the change in a policy's reserve makes it rough, so any sizes of stress would serve.
_STRESSES = (Stress("mass lapse", "calibration", mass_lapse=1 / 3), Stress("lapse up", "calibration", lapse=0.6))


def with_one_sided(aspects: Aspects, candidates: Policies, importance: float) -> Aspects:
    """The aspects, and the one-sided ones as shares of the book's assurance benefits. It works in place."""
    assured = np.flatnonzero(candidates["product"] < ANNUITY)
    if not (candidates["premium"][assured] > 0).any():
        return aspects
    weights = _weights_of_all(aspects)
    benefits, parts = _one_sided(candidates.take(assured))
    of_book = weights[assured] @ benefits
    scale = np.divide(importance, of_book, out=np.zeros(len(of_book)), where=of_book > 0)
    columns = np.zeros((len(candidates), parts.shape[1]))
    columns[assured] = parts * scale / np.sqrt(parts.shape[1])
    # gram += columns @ columns.T, with no second matrix of that size.
    aspects.gram = linalg.blas.dgemm(1, columns, columns, 1, aspects.gram.T, trans_b=True, overwrite_c=True).T
    aspects.target = aspects.target + columns @ (weights @ columns)
    return aspects


def _weights_of_all(aspects: Aspects) -> Array:
    """The weights on every candidate that minimise |Σwᵢaᵢ − A|² + ALL_NOISE² × Σwᵢ²|aᵢ|²: ridge regression."""
    lengths = aspects.lengths()
    matrix = aspects.gram.copy()
    matrix[np.diag_indices(len(matrix))] += (tuning.ALL_NOISE * lengths) ** 2
    factor = linalg.cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    return linalg.cho_solve(factor, aspects.target, check_finite=False)


def _one_sided(policies: Policies) -> tuple[Array, Array]:
    """By policy and aspect: the value of the benefits on the aspect's basis, and the aspect."""
    engine, premiums = PolicyEngine(policies), policies["premium"]
    benefits, parts = [], []
    for own in lapse_family(float(np.median(premiums[premiums > 0]))):
        items = engine.items(Basis("calibration", own))
        stressed = [Basis("calibration", stress.applied(own)) for stress in _STRESSES]
        changes = [engine.items(basis)["reserve"] - items["reserve"] for basis in stressed]
        parts += [np.maximum(change, 0) for change in changes]
        parts.append(tuning.GROSS_FLOOR_IMPORTANCE * np.maximum(-items["reserve"], 0))
        benefits += [items["pv_benefits"]] * (len(changes) + 1)
    return np.array(benefits).T, np.array(parts).T
