"""A policy's reserve at every future valuation date, on a basis and its stresses, by one backward pass for each.

The amounts come from one worksheet, which has two further columns for each date: its today, and its month that has
begun. A stress that holds the contract changes only their chances, and what each payment is multiplied by.

A *stage* is one year's chances and multiples, with the stage that follows it. Its value at the first whole month after
date y is W(y) = the year's payments + the chance of lasting the year × the next stage's W(y + 1). A permanent stress is
a stage that follows itself. A catastrophe is a stage that the unstressed one follows. Values are discounted to today.

A year's payments are a sum of coefficients × the chances of being alive at its thirteen month-ends. Stages that differ
only in mortality have the same coefficients, which are those of a *variant*.
"""

import math
from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.valuation.monthly.compiling import compiled, inlined, uncounted
from npoint_cli.valuation.monthly.ledger import Amounts
from npoint_cli.valuation.monthly.rates import YEARS
from npoint_cli.valuation.monthly.worksheet import (
    AMOUNTS,
    ANNUITY_DUE,
    ANNUITY_MOMENT,
    BEGUN,
    DISCOUNTS,
    ENDS_TERM,
    FIRST_MONTH,
    LENGTH,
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
COMMISSION, PREMIUMS = (AMOUNTS + Amounts._fields.index(name) for name in ("commission", "premiums"))
# The rows of a variant's steps: the outgo for each 1 of the chance of being alive at a step's start, and at its end;
# that which an annuity's guarantee makes certain; the chance that those who live stay; and the rate of lapse.
_AT_START, _AT_END, _CERTAIN, _STAYING, _LAPSING = range(5)
# After a year's coefficients come its certain outgo, and the chance that those who live last the year. Then come the
# first four rows of the step that has begun on its date.
_CERTAIN_IN_YEAR, _LASTING, _BEGUN_STEP = CURVE, CURVE + 1, CURVE + 2


class Stages(NamedTuple):
    """Stage 0 is the unstressed net reserve, and no stage is followed by a later one."""

    # By stage: its variant, its place among the bases for its mortality, and the stage after it.
    variant_of: Array
    deaths_of: Array
    then: Array
    # By variant: its place in each of the tables below, and the monthly force of any further inflation.
    weights_of: Array
    lapse_of: Array
    multiples_of: Array
    inflation: Array
    # Rows of: what each payment is multiplied by; the lapses by policy month; and each decrement's multiple.
    weights: Array
    lapse: Array
    multiples: Array


class Horizon(NamedTuple):
    """One policy's months from now."""

    s: float
    months: int
    # An assurance's months in force when month 0 starts.
    m: int
    # An annuity's first month of payment, and the first after its guarantee. They are equal if it has none.
    starts: int
    guarantee_ends: int


class Pass(NamedTuple):
    """Room for the working, which each policy overwrites."""

    # By row of weights, event and column: the net outgo, discounted to today. By row of multiples: each step's rates.
    outgo: Array
    step_rates: Array
    # One variant's steps; and by variant and date, its coefficients.
    by_step: Array
    by_year: Array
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
    return Pass(
        outgo=np.zeros((len(stages.weights), _DECREMENTS + decrements, COLUMNS)),
        step_rates=np.zeros((len(stages.multiples), decrements, COLUMNS)),
        by_step=np.zeros((_LAPSING + 1, COLUMNS)),
        by_year=np.zeros((len(stages.inflation), YEARS, _BEGUN_STEP + _LAPSING)),
        at_month=by_date[0],
        guaranteed_at_month=by_date[1],
        value=by_date[2],
        guaranteed=by_date[3],
        on_lapse=by_date[4],
        staying=np.zeros(YEARS),
    )


@inlined
def dates_of(horizon: Horizon) -> int:
    """The valuation dates, from today, on which the policy may be in force."""
    return horizon.months // 12 + 1


@inlined
def date_column(horizon: Horizon, year: int) -> int:
    """The worksheet's column for a date's today. Those of later dates follow the last month."""
    return FIRST_MONTH + horizon.months + 2 * (year - 1) if year else 0


@uncounted
def _fill_outgo(terms: Terms, weights: Array, horizon: Horizon, sheet: Array, outgo: Array) -> None:
    """By event and column, Σ weight × amount × discount factor. It is nil where the event cannot happen."""
    columns = date_column(horizon, dates_of(horizon))
    last_month = FIRST_MONTH + horizon.months - 1
    for event in range(len(outgo)):
        total = outgo[event]
        for column in range(columns):
            total[column] = 0.0
    for payment in range(len(terms.event)):
        weight = weights[payment]
        amounts, discounts = sheet[AMOUNTS + payment], sheet[DISCOUNTS + terms.moment[payment]]
        total = outgo[terms.event[payment]]
        for column in range(last_month if terms.event[payment] == _MATURITY else 0, columns if weight else 0):
            j = np.uintp(column)
            total[j] += weight * amounts[j] * discounts[j]
    for event, row in ((_IN_FORCE, LENGTH), (_DEATH, LENGTH), (_MATURITY, ENDS_TERM), (_ANNUITY, ANNUITY_DUE)):
        total, can_happen = outgo[event], sheet[row]
        for column in range(columns):
            total[column] = total[column] if can_happen[column] else 0.0


@uncounted
def _fill_lapses(by_policy_month: Array, horizon: Horizon, sheet: Array, lapses: Array) -> None:
    """No policy lapses before it starts, or in its last month."""
    m = horizon.m
    start = min(max(-m, 0), horizon.months)
    for t in range(start):
        lapses[FIRST_MONTH + t] = 0.0
    for t in range(start, horizon.months):
        column = np.uintp(FIRST_MONTH + t)
        lapses[column] = by_policy_month[np.uintp(m + t)] * (1 - sheet[ENDS_TERM, column])
    latest = in_part_month = 0.0
    for year in range(dates_of(horizon)):
        begun = date_column(horizon, year) + BEGUN
        rate = by_policy_month[m + 12 * year - 1] if m + 12 * year > 0 else 0.0
        if rate != latest:  # a power is slow, and a rate seldom changes
            latest = rate
            in_part_month = 1 - (1 - rate) ** horizon.s
        lapses[begun] = in_part_month * (1 - sheet[ENDS_TERM, begun])


@uncounted
def _fill_steps(
    outgo: Array, step_rates: Array, horizon: Horizon, annuity_share: float, delay: float, by_step: Array
) -> None:
    """As in `fill_chances`: deaths; then each decrement, among those who are left; and then maturity or lapses.

    An instalment is paid after a share `delay` of its step.
    """
    columns = date_column(horizon, dates_of(horizon))
    at_start, at_end, certain = by_step[_AT_START], by_step[_AT_END], by_step[_CERTAIN]
    staying, lapses = by_step[_STAYING], by_step[_LAPSING]
    in_force, claims, annuities = outgo[_IN_FORCE], outgo[_DEATH], outgo[_ANNUITY]
    maturities, surrenders = outgo[_MATURITY], outgo[_LAPSE]
    for column in range(columns):
        at_end[column] = 0.0
        staying[column] = 1.0
    for decrement in range(len(step_rates)):
        rates, amounts = step_rates[decrement], outgo[_DECREMENTS + decrement]
        for column in range(columns):
            leaving = staying[column] * rates[column]
            at_end[column] += expected(amounts[column], leaving)
            staying[column] -= leaving
    for column in range(columns):
        at_end[column] += staying[column] * (maturities[column] + expected(surrenders[column], lapses[column]))
    for column in range(columns):
        instalment = annuity_share * annuities[column] * (1 + delay * (staying[column] - 1))
        at_start[column] = in_force[column] + claims[column] + instalment * (1 - delay)
        at_end[column] += instalment * delay - claims[column]
    for column in range(columns):
        certain[column] = 0.0
    # In a guarantee, only what is paid on death depends on the lives; and at its very end, what is paid on survival.
    for t in range(max(horizon.starts, -1), min(horizon.guarantee_ends, horizon.months)):
        begun = date_column(horizon, (t + 1) // 12) + BEGUN
        for turn in range(2 if t >= 0 and (t + 1) % 12 == 0 else 1):
            column = begun if turn else FIRST_MONTH + t
            instalment = annuity_share * annuities[column] * (1 + delay * (staying[column] - 1))
            on_survival = at_end[column] - instalment * delay + claims[column]
            is_last = t + 1 == horizon.guarantee_ends
            certain[column] = in_force[column] + instalment + on_survival * (not is_last)
            at_start[column] = claims[column]
            at_end[column] = on_survival * is_last - claims[column]
    for column in range(columns):
        staying[column] *= 1 - lapses[column]


@uncounted
def _fill_coefficients(horizon: Horizon, inflation: float, by_step: Array, by_year: Array) -> None:
    growth = math.exp(inflation)
    growth_in_part = math.exp(inflation * horizon.s)
    at_start, at_end, certain, staying = by_step[_AT_START], by_step[_AT_END], by_step[_CERTAIN], by_step[_STAYING]
    for year in range(dates_of(horizon)):
        coefficients = by_year[year]
        months = min(12, horizon.months - 12 * year)
        carried = guaranteed = 0.0
        lasting = 1.0
        for month in range(months):
            column = np.uintp(FIRST_MONTH + 12 * year + month)
            coefficients[month] = carried + lasting * at_start[column]
            carried = lasting * at_end[column]
            guaranteed += lasting * certain[column]
            lasting *= staying[column] * growth
        for month in range(months, CURVE):
            coefficients[month] = carried
            carried = 0.0
        coefficients[_CERTAIN_IN_YEAR] = guaranteed
        coefficients[_LASTING] = lasting
        begun = date_column(horizon, year) + BEGUN
        for row in range(_LAPSING):
            coefficients[_BEGUN_STEP + row] = by_step[row, begun]
        coefficients[_BEGUN_STEP + _STAYING] *= growth_in_part


@uncounted
def _go_back(stages: Stages, stage: int, horizon: Horizon, curves: Array, room: Pass) -> None:
    """From the last date to today. `curves` has a row for each date, given that the lives are then alive."""
    variant = stages.variant_of[stage]
    on_lapse = room.outgo[stages.weights_of[variant], _LAPSE]
    then = stages.then[stage]
    dates = dates_of(horizon)
    room.at_month[stage, dates] = room.guaranteed_at_month[stage, dates] = 0.0
    for year in range(dates - 1, -1, -1):
        coefficients, alive = room.by_year[variant, year], curves[year]
        value = 0.0
        for month in range(CURVE):
            value += expected(coefficients[month], alive[month])
        lasting = coefficients[_LASTING]
        value += expected(room.at_month[then, year + 1], lasting * alive[12])
        guaranteed = coefficients[_CERTAIN_IN_YEAR] + lasting * room.guaranteed_at_month[then, year + 1]
        if guaranteed and horizon.starts >= 12 * year:  # nothing is guaranteed unless the lives reach the start
            value += guaranteed * alive[min(horizon.starts - 12 * year, 12)]
            guaranteed = 0.0
        reaching = alive[0]
        room.at_month[stage, year] = value * (1 / reaching) if reaching else 0.0
        room.guaranteed_at_month[stage, year] = guaranteed
        begun = coefficients[_BEGUN_STEP:]
        room.value[stage, year] = begun[_AT_START] + reaching * begun[_AT_END] + begun[_STAYING] * value
        room.guaranteed[stage, year] = begun[_CERTAIN] + begun[_STAYING] * guaranteed
        room.on_lapse[stage, year] = on_lapse[date_column(horizon, year)]


@uncounted
def _fill_staying(horizon: Horizon, by_month: Array, staying: Array) -> None:
    """A date comes a share s of a month before the end of a month."""
    staying[0] = latest = until_date = 1.0
    chance = by_month[BEGUN]
    for year in range(1, dates_of(horizon)):
        last = FIRST_MONTH + 12 * year - 1
        for column in range(last - 11, last):
            chance *= by_month[np.uintp(column)]
        if by_month[last] != latest:
            latest = by_month[last]
            until_date = latest ** (1 - horizon.s)
        staying[year] = chance * until_date
        chance *= latest


@uncounted
def value_stages(
    terms: Terms, stages: Stages, horizon: Horizon, sheet: Array, curves: Array, annuity_share: float, room: Pass
) -> None:
    """Fills the results in `room`, for payments while some lives are all alive. `curves` are theirs, by mortality."""
    columns = date_column(horizon, dates_of(horizon))
    for row in range(len(stages.weights)):
        _fill_outgo(terms, stages.weights[row], horizon, sheet, room.outgo[row])
    for row in range(len(stages.multiples)):
        multiples = stages.multiples[row]
        for decrement in range(len(multiples)):
            rates = room.step_rates[row, decrement]
            fill_step_rates(multiples[decrement : decrement + 1], decrement, columns, sheet, rates)
    for variant in range(len(stages.inflation)):
        if variant == 0 or stages.lapse_of[variant] != stages.lapse_of[variant - 1]:
            _fill_lapses(stages.lapse[stages.lapse_of[variant]], horizon, sheet, room.by_step[_LAPSING])
        outgo, step_rates = room.outgo[stages.weights_of[variant]], room.step_rates[stages.multiples_of[variant]]
        _fill_steps(outgo, step_rates, horizon, annuity_share, terms.delay[ANNUITY_MOMENT], room.by_step)
        _fill_coefficients(horizon, stages.inflation[variant], room.by_step, room.by_year[variant])
        if variant == 0:
            _fill_staying(horizon, room.by_step[_STAYING], room.staying)
    for stage in range(len(stages.then)):
        _go_back(stages, stage, horizon, curves[stages.deaths_of[stage]], room)
