"""For the policies in both extracts: the steps from the rolled basis to the closing one."""

from collections.abc import Sequence

import numpy as np

from npoint_cli.arrays import Array, factorise
from npoint_cli.basis.changes import STEP_COLUMNS
from npoint_cli.basis.model import Assumptions
from npoint_cli.inforce.policies import Policies
from npoint_cli.movement.reserves import Bases
from npoint_cli.movement.rolling import with_expected_payment_dates
from npoint_cli.products import ANNUITY
from npoint_cli.valuation.by_policy import PolicyEngine
from npoint_cli.valuation.items import FLOOR


def _along_path(engines: Sequence[PolicyEngine], bases: Bases) -> Array:
    """By figure and policy: the floor on the rolled basis; the reserve on it; and the reserve after each step.

    `engines` hold the policies for the rolled basis and for each step. A step that changes nothing is not valued.
    """
    items = engines[0].items(bases.rolled)
    figures = [items.get(FLOOR, np.zeros(len(items["reserve"]))), items["reserve"]]
    for earlier, engine, before, basis in zip(engines, engines[1:], bases.path, bases.path[1:], strict=False):
        is_same = engine is earlier and all(
            old == new for old, new in _distinct_pairs(engine.assumptions(before), engine.assumptions(basis))
        )
        figures.append(figures[-1] if is_same else engine.items(basis)["reserve"])
    return np.array(figures)


def _distinct_pairs(before: tuple[list[Assumptions], Array], after: tuple[list[Assumptions], Array]) -> list[tuple]:
    rows = factorise([before[1], after[1]])[0]
    return [(before[0][before[1][row]], after[0][after[1][row]]) for row in rows]


def basis_steps(expected: Policies, comparable: Policies, closing: Policies, bases: Bases) -> dict[str, Array]:
    """Each change of basis, and `closing`; and where they start, `rolled` and the `floor` in it.

    `comparable` are the closing policies on the opening valuation's ages. In the step for mortality, annuitants' years
    of age and the years of improvement start afresh. In the last step, so do any days of payment that were assumed.
    """
    improves = any(
        life.improvement
        for basis in (bases.rolled, *bases.path)
        for assumptions in basis.every
        for life in assumptions.mortality
    )
    improves |= any(assumptions.has_contract_basis for basis in bases.path for assumptions in basis.every)
    restarts = (closing["product"] >= ANNUITY) | (comparable["months_paid_up"] != 0) | improves
    figures = np.zeros((2 + len(STEP_COLUMNS), len(closing)))
    if not restarts.all():
        figures[:, ~restarts] = _along_path([PolicyEngine(closing.take(~restarts))] * (1 + len(STEP_COLUMNS)), bases)
    if restarts.any():
        stages = (comparable, with_expected_payment_dates(expected, closing), closing)
        first, middle, last = (PolicyEngine(policies.take(restarts)) for policies in stages)
        figures[:, restarts] = _along_path([first, first, middle, middle, middle, last], bases)
    changes = dict(zip(STEP_COLUMNS, np.diff(figures[1:], axis=0), strict=True))
    return changes | {"floor": figures[0], "rolled": figures[1], "closing": figures[-1]}
