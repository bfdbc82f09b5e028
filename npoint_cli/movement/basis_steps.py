"""For the policies in both extracts: the steps from the rolled basis to the closing one."""

from collections.abc import Sequence
from itertools import groupby, product
from operator import itemgetter

import numpy as np

from npoint_cli.basis.changes import STEP_COLUMNS
from npoint_cli.basis.model import Assumptions
from npoint_cli.common.arrays import Array, factorise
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
    stages = [(engines[0], bases.rolled)]
    latest = [0]
    for earlier, engine, before, basis in zip(engines, engines[1:], bases.path, bases.path[1:], strict=False):
        pairs = _distinct_pairs(engine.assumptions(before), engine.assumptions(basis))
        if engine is not earlier or any(old != new for old, new in pairs):
            stages.append((engine, basis))
        latest.append(len(stages) - 1)
    valued = []
    for engine, of_engine in groupby(stages, itemgetter(0)):
        valued += engine.side_by_side([basis for _, basis in of_engine])
    floor = valued[0].get(FLOOR, np.zeros(len(valued[0]["reserve"])))
    return np.array([floor, *(valued[stage]["reserve"] for stage in latest)])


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
    on_assumed_days = with_expected_payment_dates(expected, closing)
    ages_restart = (closing["product"] >= ANNUITY) | improves
    days_restart = (on_assumed_days["months_paid_up"] != 0) | (
        (closing["product"] >= ANNUITY) & np.isnan(closing["annuity_start_date"])
    )
    figures = np.zeros((2 + len(STEP_COLUMNS), len(closing)))
    for of_ages, of_days in product((False, True), repeat=2):
        if (rows := (ages_restart == of_ages) & (days_restart == of_days)).any():
            last = PolicyEngine(closing.take(rows))
            middle = PolicyEngine(on_assumed_days.take(rows)) if of_days else last
            first = PolicyEngine(comparable.take(rows)) if of_ages else middle
            figures[:, rows] = _along_path([first, first, middle, middle, middle, last], bases)
    changes = dict(zip(STEP_COLUMNS, np.diff(figures[1:], axis=0), strict=True))
    return changes | {"floor": figures[0], "rolled": figures[1], "closing": figures[-1]}
