"""A policy's reserve at every future valuation date, on a basis and its stresses, by one backward pass for each.

The amounts come from one worksheet, which has two further columns for each date: its today, and its month that has
begun. A stress that holds the contract changes only their chances, and what each payment is multiplied by.

A *stage* is one year's chances and multiples, with the stage that follows it. Its value at the first whole month after
date y is W(y) = the year's payments + the chance of lasting the year × the next stage's W(y + 1). A permanent stress is
a stage that follows itself. A catastrophe is a stage that the unstressed one follows. Values are discounted to today.
"""

import math
from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.valuation.monthly.compiling import compiled, inlined
from npoint_cli.valuation.monthly.ledger import Amounts
from npoint_cli.valuation.monthly.rates import MONTHS, YEARS
from npoint_cli.valuation.monthly.worksheet import (
    AMOUNTS,
    ANNUITY_DUE,
    BEGUN,
    DISCOUNTS,
    ENDS_TERM,
    FIRST_MONTH,
    LENGTH,
    POLICY_MONTH,
    STEPS,
    Terms,
    expected,
    fill_step_rates,
)
from npoint_cli.valuation.payments import When

COLUMNS = STEPS + 2 * YEARS
# A year's chances of being alive: at its first whole month, and at the end of each of its twelve.
CURVE = 13
_IN_FORCE, _DEATH, _LAPSE, _MATURITY, _ANNUITY = map(int, When)
_DECREMENTS = len(When)
_ANNUITY_MOMENT = 3
COMMISSION, PREMIUMS = (AMOUNTS + Amounts._fields.index(name) for name in ("commission", "premiums"))


class Stages(NamedTuple):
    """Stage 0 is the unstressed net reserve, and no stage is followed by a later one."""

    # By stage: its place in each of the tables below, and among the bases for its mortality; and the stage after it.
    weights_of: Array
    lapse_of: Array
    multiples_of: Array
    deaths_of: Array
    then: Array
    # By stage, the monthly force of any further inflation of its payments.
    inflation: Array
    # Rows of: what each payment is multiplied by; the lapses by policy month; and each decrement's multiple.
    weights: Array
    lapse: Array
    multiples: Array


class Horizon(NamedTuple):
    """One policy's months from now."""

    s: float
    months: int
    # An annuity's first month of payment, and the first after its guarantee. They are equal if it has none.
    starts: int
    guarantee_ends: int


class Pass(NamedTuple):
    """Room for the working, which each policy overwrites."""

    # By row of weights, event and column: the net outgo, discounted to today. By row of multiples: each step's rates.
    outgo: Array
    step_rates: Array
    # By column, for one stage: the lapses; the outgo on lives that survive the step; the share of the annuity that
    # decrements leave; and the chance that such lives stay.
    by_step: Array
    # By stage and date: W; and the same for the guaranteed payments of an annuity that has started.
    at_month: Array
    guaranteed_at_month: Array
    # The results, by stage and date: the value of all that depends on the lives, of what is guaranteed, and of a lapse
    # on that day. Then by date, the unstressed chance that the policy has not left but by death.
    value: Array
    guaranteed: Array
    on_lapse: Array
    staying: Array


@compiled
def empty_pass(stages: Stages) -> Pass:
    decrements = stages.multiples.shape[1]
    by_date = np.zeros((5, len(stages.then), YEARS + 1))
    outgo = np.zeros((len(stages.weights), _DECREMENTS + decrements, COLUMNS))
    step_rates = np.zeros((len(stages.multiples), decrements, COLUMNS))
    by_step = np.zeros((4, COLUMNS))
    return Pass(outgo, step_rates, by_step, by_date[0], by_date[1], by_date[2], by_date[3], by_date[4], np.zeros(YEARS))


@inlined
def dates_of(horizon: Horizon) -> int:
    """The valuation dates, from today, on which the policy may be in force."""
    return horizon.months // 12 + 1


@inlined
def date_column(horizon: Horizon, year: int) -> int:
    """The worksheet's column for a date's today. Those of later dates follow the last month."""
    return FIRST_MONTH + horizon.months + 2 * (year - 1) if year else 0


@compiled
def _fill_outgo(terms: Terms, weights: Array, columns: int, sheet: Array, outgo: Array) -> None:
    """By event and column, Σ weight × amount × discount factor. It is nil where the event cannot happen."""
    outgo[:, :columns] = 0.0
    for payment, event in enumerate(terms.event):
        weight = weights[payment]
        amounts, discounts, total = sheet[AMOUNTS + payment], sheet[DISCOUNTS + terms.moment[payment]], outgo[event]
        for column in range(columns if weight else 0):
            total[column] += weight * amounts[column] * discounts[column]
    for event, row in ((_IN_FORCE, LENGTH), (_MATURITY, ENDS_TERM), (_ANNUITY, ANNUITY_DUE)):
        total, can_happen = outgo[event], sheet[row]
        for column in range(columns):
            total[column] = total[column] if can_happen[column] else 0.0


@compiled
def _fill_lapses(by_policy_month: Array, horizon: Horizon, columns: int, sheet: Array, lapses: Array) -> None:
    policy_month, length, ends_term = sheet[POLICY_MONTH], sheet[LENGTH], sheet[ENDS_TERM]
    for column in range(columns):
        k = np.uintp(min(max(int(policy_month[column]) - 1, 0), MONTHS - 1))
        lapses[column] = by_policy_month[k] * ((length[column] > 0) & (ends_term[column] == 0))
    latest = in_part_month = 0.0
    for year in range(dates_of(horizon)):
        begun = date_column(horizon, year) + BEGUN
        if lapses[begun] != latest:  # a power is slow, and a rate seldom changes
            latest = lapses[begun]
            in_part_month = 1 - (1 - latest) ** horizon.s
        lapses[begun] = in_part_month


@compiled
def _fill_survivors(terms: Terms, outgo: Array, step_rates: Array, columns: int, by_step: Array) -> None:
    """As in `fill_chances`: each decrement, among those who are left; and then maturity or lapses."""
    lapses, at_end, payable, staying = by_step[0], by_step[1], by_step[2], by_step[3]
    at_end[:columns] = 0.0
    staying[:columns] = 1.0
    for decrement in range(len(step_rates)):
        rates, amounts = step_rates[decrement], outgo[_DECREMENTS + decrement]
        for column in range(columns):
            leaving = staying[column] * rates[column]
            at_end[column] += expected(amounts[column], leaving)
            staying[column] -= leaving
    maturities, surrenders = outgo[_MATURITY], outgo[_LAPSE]
    delay = terms.delay[_ANNUITY_MOMENT]
    for column in range(columns):
        at_end[column] += staying[column] * (maturities[column] + expected(surrenders[column], lapses[column]))
        payable[column] = 1 + delay * (staying[column] - 1)
        staying[column] *= 1 - lapses[column]


@inlined
def _step_values(
    outgo: Array,
    by_step: Array,
    column: int,
    t: int,
    horizon: Horizon,
    alive: tuple[float, float],
    annuity: tuple[float, float],
) -> tuple[float, float]:
    """The outgo in month t: that which depends on the lives, and that which an annuity's guarantee makes certain.

    `alive` has the chances at the step's start and end. `annuity` has the share of it that these lives have, and the
    share of a step after which it is paid.
    """
    j = np.uintp(column)
    at_start, at_end = alive
    share, delay = annuity
    instalment = share * outgo[_ANNUITY, j] * by_step[2, j]
    on_death = expected(outgo[_DEATH, j], at_start - at_end)
    on_survival = expected(by_step[1, j], at_end)
    if not horizon.starts <= t < horizon.guarantee_ends:
        in_force = at_start * outgo[_IN_FORCE, j] + instalment * (at_start + delay * (at_end - at_start))
        return in_force + on_death + on_survival, 0.0
    if t + 1 < horizon.guarantee_ends:
        return on_death, outgo[_IN_FORCE, j] + instalment + by_step[1, j]
    return on_death + on_survival, outgo[_IN_FORCE, j] + instalment


@compiled
def _go_back(
    stages: Stages, stage: int, horizon: Horizon, curves: Array, annuity: tuple[float, float], room: Pass
) -> None:
    """From the last date to today. `curves` has a row for each date, given that the lives are then alive."""
    outgo = room.outgo[stages.weights_of[stage]]
    by_step = room.by_step
    then = stages.then[stage]
    growth = math.exp(stages.inflation[stage])
    growth_in_part = math.exp(stages.inflation[stage] * horizon.s)
    dates = dates_of(horizon)
    room.at_month[stage, dates] = room.guaranteed_at_month[stage, dates] = 0.0
    for year in range(dates - 1, -1, -1):
        first = 12 * year
        value = guaranteed = 0.0
        lasting = 1.0
        for month in range(min(12, horizon.months - first)):
            column = FIRST_MONTH + first + month
            alive = (curves[year, np.uintp(month)], curves[year, np.uintp(month + 1)])
            on_lives, certain = _step_values(outgo, by_step, column, first + month, horizon, alive, annuity)
            value += lasting * on_lives
            guaranteed += lasting * certain
            lasting *= by_step[3, np.uintp(column)] * growth
        value += expected(room.at_month[then, year + 1], lasting * curves[year, 12])
        guaranteed += lasting * room.guaranteed_at_month[then, year + 1]
        if horizon.starts >= first:  # nothing is guaranteed unless the lives reach the start
            value += guaranteed * curves[year, min(horizon.starts - first, 12)]
            guaranteed = 0.0
        reaching = curves[year, 0]
        room.at_month[stage, year] = value / reaching if reaching else 0.0
        room.guaranteed_at_month[stage, year] = guaranteed
        today = date_column(horizon, year)
        on_lives, certain = _step_values(outgo, by_step, today + BEGUN, first - 1, horizon, (1.0, reaching), annuity)
        lasting = by_step[3, today + BEGUN] * growth_in_part
        room.value[stage, year] = on_lives + lasting * value
        room.guaranteed[stage, year] = certain + lasting * guaranteed
        room.on_lapse[stage, year] = outgo[_LAPSE, today]


@compiled
def _fill_staying(horizon: Horizon, by_month: Array, staying: Array) -> None:
    """A date comes a share s of a month before the end of a month."""
    staying[0] = 1.0
    chance = by_month[BEGUN]
    for year in range(1, dates_of(horizon)):
        last = FIRST_MONTH + 12 * year - 1
        for column in range(last - 11, last):
            chance *= by_month[column]
        staying[year] = chance * (by_month[last] ** (1 - horizon.s) if by_month[last] != 1 else 1.0)
        chance *= by_month[last]


@compiled
def value_stages(
    terms: Terms, stages: Stages, horizon: Horizon, sheet: Array, curves: Array, annuity_share: float, room: Pass
) -> None:
    """Fills the results in `room`, for payments while some lives are all alive. `curves` are theirs, by mortality."""
    columns = date_column(horizon, dates_of(horizon))
    for row in range(len(stages.weights)):
        _fill_outgo(terms, stages.weights[row], columns, sheet, room.outgo[row])
    for row in range(len(stages.multiples)):
        for decrement in range(stages.multiples.shape[1]):
            multiple = stages.multiples[row, decrement : decrement + 1]
            fill_step_rates(multiple, decrement, columns, sheet, room.step_rates[row, decrement])
    annuity = (annuity_share, terms.delay[_ANNUITY_MOMENT])
    latest = (-1, -1, -1)
    for stage in range(len(stages.then)):
        lapse, weights, multiples = stages.lapse_of[stage], stages.weights_of[stage], stages.multiples_of[stage]
        if lapse != latest[0]:
            _fill_lapses(stages.lapse[lapse], horizon, columns, sheet, room.by_step[0])
        if (lapse, weights, multiples) != latest:
            _fill_survivors(terms, room.outgo[weights], room.step_rates[multiples], columns, room.by_step)
        latest = (lapse, weights, multiples)
        if stage == 0:
            _fill_staying(horizon, room.by_step[3], room.staying)
        _go_back(stages, stage, horizon, curves[stages.deaths_of[stage]], annuity, room)
