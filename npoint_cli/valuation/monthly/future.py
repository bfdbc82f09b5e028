"""The loops of the run-off: what is expected to be in force at each future date, and its reserve on each stress.

A policy on several lives has a reserve for each *state*, which is the set of its lives that are alive. That reserve
is a sum over *statuses*, each of which pays while some lives are all alive. A last survivor, say, is x + y − xy.
Both are written as the bits of a number, whose lowest is for the first life.
"""

from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.valuation.monthly.annuities import annuitant_survival, annuity_status
from npoint_cli.valuation.monthly.assurances import (
    can_lapse_today,
    fill_bonuses,
    fill_status,
    fill_surrender_values,
    month_discounts,
    premium_costs,
    projection,
    status_of,
)
from npoint_cli.valuation.monthly.backward import (
    COLUMNS,
    COMMISSION,
    CURVE,
    PREMIUMS,
    Horizon,
    Pass,
    Stages,
    date_column,
    dates_of,
    empty_pass,
    value_stages,
)
from npoint_cli.valuation.monthly.compiling import compiled, compiled_loop, inlined, uncounted
from npoint_cli.valuation.monthly.declared import Formulas
from npoint_cli.valuation.monthly.lives import Record, between_months, fill_survival, work_space
from npoint_cli.valuation.monthly.rates import MONTHS, YEARS
from npoint_cli.valuation.monthly.worksheet import (
    AMOUNTS,
    BEGUN,
    FIRST_MONTH,
    POLICY_MONTH,
    PREMIUM_DUE,
    STEPS,
    Terms,
    fill_annuity,
    fill_annuity_date,
    fill_assurance,
    fill_assurance_date,
)
from npoint_cli.valuation.payments import PAYMENTS

_LIVES = 3
STATES = 2**_LIVES
# The first columns of the totals. Each basis's net reserve follows, with its gross one if that is wanted too.
IN_FORCE = ("policies", "sum_assured", "annuity")
_RESERVES = len(IN_FORCE)
_PAYMENTS = len(PAYMENTS)
# Each round of the search for a balance leaves a share of its error that is about a month's growth.
_ROUNDS = 3
# Dividing by a smaller chance than this might overflow.
_LEAST_CHANCE = 1e-200


class Figures(NamedTuple):
    """What to work out, and where to put it. Basis 0 is the unstressed one."""

    stages: Stages
    # By basis, and by net and any gross: the stage of its payments, and one for any that it inflates, or else −1.
    made_of: Array
    # By basis.
    mass_lapse: Array
    is_adverse: Array
    # By policy: its group, and the policies that one of it stands for.
    group: Array
    policies: Array
    # By group, date and column; and by policy, a sum that is not finite if any of its figures is not.
    totals: Array
    faults: Array
    # These may be empty. By policy and date: the chance of each state, and each account's balance.
    chances: Array
    balances: Array


class Room(NamedTuple):
    sheet: Array
    of_pass: Pass
    # By mortality, life and date, the curve of the year from then; and by mortality and date, that of one status.
    curves: Array
    status_curves: Array
    # By life and date: the unstressed chance of being alive.
    alive: Array
    # By status, its coefficient in an annuity's amount and in all else. They start as each state's share of those.
    coefficients: Array
    # By status, date and figure: its part of the reserve. Status 0 has what is guaranteed.
    reserves: Array
    # By date: the amounts in force, as in IN_FORCE; and 1 if the policy could lapse on that day.
    amounts: Array
    can_lapse: Array
    # For one date: its own amounts before the formulas, and a state's figures.
    own: Array
    of_state: Array


@compiled
def _empty_room(terms: Terms, figures: Figures, mortalities: int) -> Room:
    count = figures.totals.shape[2] - _RESERVES
    return Room(
        sheet=np.zeros((terms.rows, COLUMNS)),
        of_pass=empty_pass(figures.stages),
        curves=np.ones((mortalities, _LIVES, YEARS, CURVE)),
        status_curves=np.ones((mortalities, YEARS, CURVE)),
        alive=np.ones((_LIVES, YEARS)),
        coefficients=np.zeros((2, STATES)),
        reserves=np.zeros((STATES, YEARS, count)),
        amounts=np.zeros((YEARS, _RESERVES)),
        can_lapse=np.zeros(YEARS),
        own=np.zeros(_PAYMENTS),
        of_state=np.zeros(count),
    )


@inlined
def _has(lives: int, life: int) -> bool:
    return (lives >> life) & 1 == 1


@inlined
def _is_within(some: int, lives: int) -> bool:
    return some & ~lives == 0


@compiled
def _to_coefficients(lives: int, by_state: Array) -> None:
    """From what is payable in each state to each status's coefficient, by inclusion and exclusion."""
    for life in range(_LIVES):
        for status in range(STATES):
            if not _is_within(status, lives):
                by_state[status] = 0.0
            elif _has(status, life):
                by_state[status] -= by_state[status - (1 << life)]


@inlined
def _keep_curve(alive: Array, curve: Array, first: int = 0, scale: float = 1.0) -> None:
    for month in range(CURVE):
        curve[month] = alive[np.uintp(first + month)] * scale


@uncounted
def _fill_curves(basis: Record, life: Record, horizon: Horizon, alive: Array, curves: Array) -> None:
    """For an assured life. One projection serves for later dates too, unless it has a catastrophe or has died out."""
    start = 0
    for year in range(dates_of(horizon)):
        ahead = 12 * year
        t = ahead - start
        at_date = between_months(basis, alive[t - 1], alive[t], 1 - horizon.s) if t and not basis.catastrophe else 0.0
        if at_date < _LEAST_CHANCE:
            months = 12 if basis.catastrophe else horizon.months - ahead
            fill_survival(basis, life, horizon.m + ahead, horizon.s, months, alive, ahead)
            start, at_date = ahead, 1.0
        _keep_curve(alive, curves[year], ahead - start, 1 / at_date)


@compiled
def _start_policy(basis: Record, lives: int, horizon: Horizon, room: Room) -> None:
    """Once the curves and each state's shares are filled in."""
    _to_coefficients(lives, room.coefficients[0])
    _to_coefficients(lives, room.coefficients[1])
    if horizon.starts < horizon.guarantee_ends:
        room.reserves[0, : dates_of(horizon)] = 0.0
    for life in range(_LIVES):
        for year in range(1, dates_of(horizon) if _has(lives, life) else 0):
            curve, from_date = room.curves[0, life, year - 1], room.curves[0, life, year, 0]
            surviving = (
                curve[12] / from_date if from_date else between_months(basis, curve[11], curve[12], 1 - horizon.s)
            )
            room.alive[life, year] = room.alive[life, year - 1] * surviving


@compiled
def _apply_formulas(
    basis: Record, formulas: Formulas, terms: Terms, columns: Array, horizon: Horizon, room: Room, balances: Array
) -> None:
    """A balance at a later date is that which, by its month's end, becomes what today's valuation expects."""
    sheet = room.sheet
    formulas(sheet, 0, FIRST_MONTH + horizon.months, columns, terms.constants, False)
    for column in range(FIRST_MONTH + horizon.months):
        premium = sheet[PREMIUMS, column]
        is_due = sheet[PREMIUM_DUE, column]
        commission = premium_costs(basis, int(sheet[POLICY_MONTH, column]) - 1, premium)[0] if is_due else 0.0
        sheet[COMMISSION, column] = commission
    at_date = columns.copy()
    balance = at_date[len(columns) - terms.accounts :]
    at_end = sheet[AMOUNTS + len(terms.event) :]
    for year in range(1, dates_of(horizon)):
        today = date_column(horizon, year)
        month = FIRST_MONTH + 12 * year - 1
        for account in range(terms.accounts):
            balance[account] = at_end[account, month]
        for _ in range(_ROUNDS - 1 if terms.accounts and horizon.s else 0):
            _try_balances(formulas, terms, at_date, today, room)
            for account in range(terms.accounts):
                balance[account] += at_end[account, month] - at_end[account, today + BEGUN]
        formulas(sheet, today, today + 2, at_date, terms.constants, False)
        for account in range(terms.accounts if len(balances) else 0):
            balances[year, account] = balance[account]


@uncounted
def _try_balances(formulas: Formulas, terms: Terms, columns: Array, today: int, room: Room) -> None:
    """Works out a date's month that has begun, and puts back the amounts that the formulas change."""
    begun = today + BEGUN
    for payment in range(_PAYMENTS):
        room.own[payment] = room.sheet[AMOUNTS + payment, begun]
    formulas(room.sheet, begun, begun + 1, columns, terms.constants, False)
    for payment in range(_PAYMENTS):
        room.sheet[AMOUNTS + payment, begun] = room.own[payment]


@uncounted
def _chance_at_start(status: int, horizon: Horizon, room: Room) -> float:
    """That these lives are all alive when an annuity starts."""
    year, month = divmod(min(horizon.starts, horizon.months), 12)
    chance = 1.0
    for life in range(_LIVES if horizon.starts >= 0 else 0):
        chance *= room.alive[life, year] * room.curves[0, life, year, month] if _has(status, life) else 1.0
    return chance


@uncounted
def _value_status(terms: Terms, figures: Figures, status: int, horizon: Horizon, room: Room) -> None:
    """Fills in its part of each reserve, which is still discounted to today."""
    for mortality in range(len(room.curves)):
        for life in range(_LIVES):
            of_life, of_status = room.curves[mortality, life], room.status_curves[mortality]
            is_first = status % (1 << life) == 0
            for year in range(dates_of(horizon) if _has(status, life) else 0):
                for month in range(CURVE):
                    of_status[year, month] = of_life[year, month] * (1.0 if is_first else of_status[year, month])
    in_annuity, coefficient = room.coefficients[0, status], room.coefficients[1, status]
    result = room.of_pass
    value_stages(terms, figures.stages, horizon, room.sheet, room.status_curves, in_annuity / coefficient, result)
    at_start = _chance_at_start(status, horizon, room)
    made_of = figures.made_of
    for figure in range(len(room.of_state)):
        number, measure = divmod(figure, made_of.shape[1])
        main, inflated = made_of[number, measure, 0], made_of[number, measure, 1]
        mass_lapse = figures.mass_lapse[number]
        for year in range(dates_of(horizon)):
            value = result.value[main, year] + (result.value[inflated, year] if inflated >= 0 else 0.0)
            if mass_lapse and room.can_lapse[year]:
                value += mass_lapse * (result.on_lapse[main, year] - value)
            room.reserves[status, year, figure] = coefficient * value
        for year in range(dates_of(horizon) if horizon.starts < horizon.guarantee_ends else 0):
            guaranteed = result.guaranteed[main, year] + (result.guaranteed[inflated, year] if inflated >= 0 else 0.0)
            room.reserves[0, year, figure] += coefficient * at_start * guaranteed


@uncounted
def _add_state(figures: Figures, weight: float, reserves: Array, totals: Array) -> float:
    """Whether a stress is adverse is judged on the net reserve of the policy in this state. Returns a sum of those."""
    check = 0.0
    measures = figures.made_of.shape[1]
    for number in range(len(figures.made_of)):
        first = measures * number
        net = reserves[first]
        applies = (not figures.is_adverse[number]) | ((net - reserves[0]) * weight > 0)
        for measure in range(measures):
            totals[_RESERVES + first + measure] += weight * reserves[first * applies + measure]
        check += net
    return check


@uncounted
def _add_policy(
    basis: Record, figures: Figures, row: int, number: float, lives: int, horizon: Horizon, room: Room
) -> None:
    """Weights each state's reserves by the unstressed chance of being in force in that state."""
    payable_in_guarantee = in_force_in_guarantee = 0.0
    for status in range(1, STATES if horizon.starts < horizon.guarantee_ends else 0):
        payable_in_guarantee += room.coefficients[0, status] * _chance_at_start(status, horizon, room)
        in_force_in_guarantee += room.coefficients[1, status] * _chance_at_start(status, horizon, room)
    reserves = room.of_state
    for year in range(dates_of(horizon)):
        totals = figures.totals[figures.group[row], year]
        staying = room.of_pass.staying[year]
        at_date = number / basis.discount[12 * year]
        payable = in_force = 0.0
        for state in range(1, lives + 1):
            chance = staying * _is_within(state, lives)
            for life in range(_LIVES):
                if _has(lives, life):
                    chance *= room.alive[life, year] if _has(state, life) else 1 - room.alive[life, year]
            for figure in range(len(reserves)):
                reserves[figure] = 0.0
            is_in_force = 0.0
            for status in range(1, state + 1 if chance else 0):
                if _is_within(status, state) and room.coefficients[1, status]:
                    payable += chance * room.coefficients[0, status]
                    is_in_force += room.coefficients[1, status]
                    for figure in range(len(reserves)):
                        reserves[figure] += room.reserves[status, year, figure]
            if is_in_force:
                in_force += chance
                figures.faults[row] += _add_state(figures, at_date * chance, reserves, totals)
                if len(figures.chances):
                    figures.chances[row, year, state] = chance
        if horizon.starts < 12 * year and 12 * year - (horizon.s > 0) < horizon.guarantee_ends:
            figures.faults[row] += _add_state(figures, at_date * staying, room.reserves[0, year], totals)
            if len(figures.chances):
                figures.chances[row, year, 0] = max(staying * in_force_in_guarantee - in_force, 0.0)
            payable, in_force = staying * payable_in_guarantee, staying * in_force_in_guarantee
        totals[0] += number * in_force * room.amounts[year, 0] * figures.policies[row]
        totals[1] += number * in_force * room.amounts[year, 1]
        totals[2] += number * payable * room.amounts[year, 2]


@inlined
def _balances_of(figures: Figures, row: int) -> Array:
    return figures.balances[row] if len(figures.balances) else np.zeros((0, 0))


@compiled_loop
def run_off_assurances(
    bases: Array,
    policies: Array,
    covers: Array,
    net_premium: Array,
    formulas: Formulas,
    terms: Terms,
    columns: Array,
    figures: Figures,
    rows: Array,
) -> None:
    """The first of the `bases` gives the surrender values, the second is unstressed, and the rest are mortalities."""
    held = bases[0]
    basis = bases[1]
    alive, other, surrender = work_space(held)
    _, staying, held_room = work_space(held)
    bonus, _, own_room = work_space(held)
    staying[:] = 1.0
    room = _empty_room(terms, figures, len(bases) - 1)
    for row in rows:
        policy = policies[row]
        m = policy.months_in_force
        s = policy.part_month * held.part_month
        cover = covers[policy.cover]
        months = fill_status(held, policy, s, alive, other)
        horizon = Horizon(s, months, m, 0, 0)
        lives = policy.first.alive + 2 * (policy.two_lives and policy.second.alive)
        for state in range(STATES):
            room.coefficients[:, state] = status_of(policy, 1.0 * _has(state, 0), 1.0 * _has(state, 1))
        for year in range(dates_of(horizon)):
            room.amounts[year, 0] = 1.0
            room.amounts[year, 1] = policy.sum_assured
            room.can_lapse[year] = can_lapse_today(policy, m + 12 * year, s)
        for number, life in ((0, policy.first), (1, policy.second)):
            for mortality in range(len(room.curves) if _has(lives, number) else 0):
                _fill_curves(bases[1 + mortality], life, horizon, other, room.curves[mortality, number])
        _start_policy(basis, lives, horizon, room)
        held_discounts = month_discounts(held, s, months, held_room)
        discounts = month_discounts(basis, s, months, own_room) if basis.interest_differs else held_discounts
        fill_bonuses(basis, policy, months, bonus)
        projected = projection(basis, policy, s, months, alive, staying, bonus, cover, surrender, discounts)
        for status in range(1, lives + 1):
            if not room.coefficients[1, status]:
                continue
            if policy.second_death:  # each status has its own surrender values
                alive[: months + 1] = 1.0
                for number, life in ((0, policy.first), (1, policy.second)):
                    fill_survival(held, life, m, s, months, other, np.int64(0))
                    for t in range(months + 1 if _has(status, number) else 0):
                        alive[t] *= other[t]
            if basis.pays_on_surrender:
                fill_surrender_values(held, policy, months, alive, cover, held_discounts, net_premium[row], surrender)
            fill_assurance(basis, policy, projected, terms, FIRST_MONTH + months, room.sheet)
            for year in range(1, dates_of(horizon)):
                fill_assurance_date(basis, policy, projected, 12 * year, room.sheet, date_column(horizon, year))
            _apply_formulas(basis, formulas, terms, columns[row], horizon, room, _balances_of(figures, row))
            _value_status(terms, figures, status, horizon, room)
        _add_policy(basis, figures, row, policy.number, lives, horizon, room)


@compiled_loop
def run_off_annuities(
    bases: Array, policies: Array, formulas: Formulas, terms: Terms, columns: Array, figures: Figures, rows: Array
) -> None:
    """The first of the `bases` is unstressed, and the rest are other mortalities."""
    basis = bases[0]
    working = np.zeros((9, MONTHS))
    room = _empty_room(terms, figures, len(bases))
    for row in rows:
        policy = policies[row]
        s = policy.part_month
        months = fill_annuity(basis, policy, np.int64(STEPS), working, room.sheet) - FIRST_MONTH
        horizon = Horizon(s, months, 0, policy.starts, policy.guarantee_ends)
        lives = policy.first.alive + 2 * policy.second.alive + 4 * policy.third.alive
        # An absent life counts as alive in a joint annuity.
        absent = (STATES - 1 - lives) * policy.needs_every_life
        for state in range(STATES):
            living = state | absent
            shares = annuity_status(policy, 1.0 * _has(living, 0), 1.0 * _has(living, 1), 1.0 * _has(living, 2))
            room.coefficients[0, state], room.coefficients[1, state] = shares
        this_month = -1 if s > 0 else 0
        increases_made = max(this_month - policy.starts, 0) // 12
        for year in range(dates_of(horizon)):
            goes_on = this_month + 12 * year < policy.ends
            increases = max(this_month + 12 * year - policy.starts, 0) // 12 - increases_made
            room.amounts[year, 0] = goes_on
            room.amounts[year, 2] = goes_on * policy.annuity * (1 + policy.escalation) ** increases
            if year:
                fill_annuity_date(basis, policy, 12 * year, room.sheet, date_column(horizon, year))
            for number, life in ((0, policy.first), (1, policy.second), (2, policy.third)):
                for mortality in range(len(room.curves) if _has(lives, number) else 0):
                    annuitant_survival(bases[mortality], life, s, np.int64(12), working[0], 12 * year)
                    _keep_curve(working[0], room.curves[mortality, number, year])
        _start_policy(basis, lives, horizon, room)
        _apply_formulas(basis, formulas, terms, columns[row], horizon, room, _balances_of(figures, row))
        for status in range(1, lives + 1):
            if room.coefficients[1, status]:
                _value_status(terms, figures, status, horizon, room)
        _add_policy(basis, figures, row, policy.number, lives, horizon, room)
