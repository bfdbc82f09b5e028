"""One variable of a set of scenarios, as a curve of interest for each."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from npoint_cli.basis.interest import CURVE_KINDS, Interest
from npoint_cli.basis.published.choice import Choice, bare_name
from npoint_cli.basis.published.curve_layouts import MATURITY_NAMES
from npoint_cli.basis.published.curves import (
    KIND_WORDS,
    LARGEST_MONTHLY,
    RateUnit,
    curve_of,
    forward_rates,
    says_continuous,
)
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, counted, note, quoted, refuse, some, suggest, warn
from npoint_cli.common.options import Option
from npoint_cli.files.formats.header import normal_name, words_of
from npoint_cli.files.table import Table
from npoint_cli.files.whole import Columns
from npoint_cli.outside.path_weights import SCENARIO_NAMES
from npoint_cli.panels.identity import LINE
from npoint_cli.panels.periods import TIME_NAMES
from npoint_cli.scenarios.files import MOST_YEARS, ScenarioFile, from_first_period, read_scenario_file, timing_of
from npoint_cli.scenarios.sets import require_variables, stated_reading
from npoint_cli.scenarios.variables import DEFLATOR_WORDS, READINGS

SHORT_RATE_WORDS = re.compile(r"short|risk ?free|\b(rfr|rf|overnight|cash)\b")
# The words for interest, from the surest to the least sure.
_RANKS = (
    re.compile(r"interest|\bint\b|zins|discount rate|spot|zero|forward|fwd|" + SHORT_RATE_WORDS.pattern),
    re.compile(r"rate|yield"),
    DEFLATOR_WORDS,
)
# Other rates and yields that a generator gives.
_OTHER_VARIABLES = re.compile(
    r"\b(div|cpi|rpi|fx|vol|real)\b|dividend|inflation|spread|lapse|mortality|equity|stock|exchange|wage|salary|"
    r"rental|property|credit|volatility|growth|unemploy|default"
)


def interest_among(names: Sequence[str], file: str) -> str:
    """The variable with a usual name for a rate, or else with the surest word for interest, or else the only one."""
    words = {name: " ".join(words_of(name)) for name in names}
    possible = [name for name in names if not _OTHER_VARIABLES.search(words[name])]
    usual = [name for name in names if bare_name(name) in ("rate", *CURVE_KINDS)]
    rates, other_rates, deflators = ([name for name in possible if rank.search(words[name])] for rank in _RANKS)
    doubtful = [name for name in names if _RANKS[1].search(words[name])] or list(names)
    best = usual or rates or other_rates or deflators or doubtful
    remedy = f"Name the interest with {Option('map', 'COLUMN', key='rate')}."
    if len(best) > 1:
        raise DataError(f"{some(best)} could each be the rate. {remedy}", Location(file))
    (chosen,) = best
    if chosen not in possible:
        refuse(
            f"{chosen} would be used as the interest, but its name suggests something else. {remedy}", Location(file)
        )
    elif not usual and (rivals := [name for name in other_rates if name != chosen]):
        refuse(f"{chosen} would be used as the interest, but {some(rivals)} may be meant. {remedy}", Location(file))
    return chosen


# ---- One variable of a set of scenarios, as a curve of interest for each


# The headings that help to find a file's header.
CURVE_NAMES = (*SCENARIO_NAMES, *TIME_NAMES, *MATURITY_NAMES, "rate", *CURVE_KINDS)
# The first deflator, growth factor or index of cash is within this of 1. A year's rate as a fraction is not.
_NEAR_ONE = 0.15
# Read as spot rates, a path of short rates implies forward rates whose slope changes by more than this in a usual year.
_JAGGED = 0.01
# Fewer steps show no pattern.
_FEWEST_JUDGED = 5
_SCENARIOS_JUDGED = 100
# The share of steps, less those the other way, in which an index of cash rises.
_ONE_WAY = 0.9


@dataclass(frozen=True)
class CurveOptions:
    """What the user has said of the file. None leaves it to the file."""

    kind: str | None
    unit: str | None
    row_0: str | None
    readings: Mapping[str, str]
    per_year: int | None
    as_at: int | None


class _Curves:
    """The steps from a file's one variable to its curves. Each step refuses what the file leaves in doubt."""

    def __init__(self, file: ScenarioFile, stated: CurveOptions) -> None:
        assert file.lines is not None and file.signed is not None
        self.file = file
        self.stated = stated
        ((self.name, self.values),) = file.grids.items()
        self.words = " ".join(words_of(self.name))
        self.lines = file.lines
        self.signed = file.signed
        self.is_given = file.lines > 0
        self.where = Location(file.table.name, column=self.name)
        # The scenarios on which patterns are judged.
        self.whole = self.values[self.is_given.all(axis=1)][:_SCENARIOS_JUDGED]

    def times(self) -> Array:
        """Each step's end, in years from the valuation date."""
        file = self.file
        where = Location(file.table.name)
        timing = timing_of(file, self.stated.per_year, self.stated.as_at)
        times = timing.times
        steps = np.count_nonzero(times)
        # A short column called t, as a curve's maturities are, is in years unless it makes whole years of months.
        is_plain = normal_name(file.steps.words) in ("t", "time") and steps <= MOST_YEARS and steps % 12
        if timing.is_guessed and steps > 1 and not is_plain:
            refuse(
                f"its {steps} steps would be read as {times[-1]:.4g} years, but it does not say whether they are "
                f"months or years. Add {Option('per_year', 12)} or {Option('per_year', 1)}.",
                where,
            )
        if timing.is_calendar and self.stated.as_at is None:
            first = "today" if times[0] == 0 else "the first period"
            refuse(
                f"its first date would be taken for {first}. Give the valuation date with {Option('as_at', 'DATE')}.",
                where,
            )
        elif timing.is_calendar and (times[0] < 0 or times[0] > np.diff(times).min(initial=1) + 1e-6):
            refuse(
                f"its first date is {abs(times[0]):.3g} years {'before' if times[0] < 0 else 'after'} "
                f"{Option('as_at')}. Check that these scenarios are for that date.",
                where,
            )
        self.is_given = self.is_given & (times >= 0)
        return times

    def reading(self) -> str:
        """One of READINGS: as stated, or as the name and the figures show."""
        if stated := stated_reading(self.stated.readings, self.name):
            return stated
        bare = self.values[self.is_given & ~self.signed]
        first = self.values[self.is_given[:, 0], 0]
        starts_at_one = bool(len(bare) and bare.min() > 0 and abs(np.median(first) - 1) < _NEAR_ONE)
        if starts_at_one and DEFLATOR_WORDS.search(self.words):
            return "deflator"
        if "return" in self.words:
            return "return"
        is_unnamed = not re.search("rate|yield|spot|forward|%", self.words)
        is_judged = len(self.whole) > 0 and self.whole.shape[1] >= _FEWEST_JUDGED
        # A rate of about 1% wanders, where a deflator or an index of cash goes one way.
        may_be_index = self.stated.unit is None or (is_judged and abs(np.sign(np.diff(self.whole)).mean()) > _ONE_WAY)
        if starts_at_one and is_unnamed and may_be_index:
            settle = ", ".join(str(Option("read_as", reading)) for reading in ("deflator", "level", "growth"))
            refuse(
                f"{self.name} starts near 1, as deflators, an index or growth factors do, and would be read as a rate. "
                f"Say which with {settle} or {Option('read_as', 'rate')}.",
                self.where,
            )
        return "rate"

    def kind(self, times: Array, rates: Array) -> str:
        """Whether the rates are spot, forward or par rates."""
        stated = self.stated.kind
        named = next((kind for kind, pattern in KIND_WORDS.items() if re.search(pattern, self.words)), None)
        if named and stated and named != stated:
            raise DataError(
                f"its column is {named}, but {Option('curve')} says {stated}. Drop one.", Location(self.where.file)
            )
        if stated or named:
            return str(stated or named)
        kind = "forward" if SHORT_RATE_WORDS.search(self.words) else "spot"
        paths = rates[self.is_given.all(axis=1)][:_SCENARIOS_JUDGED, times > 0]
        is_flat = not np.ptp(paths, axis=1).any()
        is_across = self.name not in self.file.table.header
        if not is_flat and (kind == "forward" or is_across or _are_jagged(times[times > 0], paths)):
            refuse(
                f"{self.name} would be read as {kind} rates, but the file does not settle that. If each is for its "
                f"own step, as a short rate is, add {Option('curve', 'forward')}. If each is from today, add "
                f"{Option('curve', 'spot')}.",
                self.where,
            )
        return kind

    def units(self) -> Array:
        """By scenario and step, what stands for 1 in each rate."""
        table = self.file.table
        unit = RateUnit(
            table.name,
            self.name,
            self.signed[self.is_given],
            table.file.delimiter is None,
            partial(Option, "curve_unit"),
        )
        per = np.ones(self.values.shape)
        # A few scenarios may well be extreme, so the unit is judged on the middle one.
        per[self.is_given] = unit.per(self.values[self.is_given], self.stated.unit, typical=0.5)
        return per

    def require_yearly_rates(self, times: Array, rates: Array) -> None:
        """A month's interest is so small that it passes for a low yearly rate."""
        step = np.diff(times).min(initial=1)
        largest = np.abs(rates[self.is_given]).max()
        if step < 1 and 0 < largest < LARGEST_MONTHLY * min(12 * step, 2) and not self.stated.readings:
            period = "month" if step < 0.1 else "step"
            refuse(
                f"rates of up to {largest:.2%} would be read as yearly, but may each be for one {period}. If so, add "
                f"{Option('read_as', 'return')}. If not, add {Option('read_as', 'rate')}.",
                self.where,
            )

    def own_periods(self, times: Array, is_placeholder: bool) -> Array:
        """For figures that are each for one step: its end. A figure at time 0 may be for the coming step."""
        if not self.is_given[:, times == 0].any():
            return times
        row_0 = self.stated.row_0 or ("ignored" if is_placeholder and len(times) > 1 else "one_year")
        is_shared = len(self.values) > 1 and len(times) > 1 and not np.ptp(self.values[:, times == 0])
        if not self.stated.row_0 and row_0 == "one_year" and is_shared and np.ptp(self.whole, axis=1).any():
            refuse(f"the figure at time 0 would be taken to be for the coming step. {_row_0_remedy()}", self.where)
        if row_0 == "one_year":
            return np.where(times >= 0, from_first_period(times), times)
        self.is_given = self.is_given & (times > 0)
        return times

    def require_even_paths(self, times: Array) -> None:
        """One rate alone is a flat curve, but a path that lacks some of the others' steps may have lost them."""
        counts = self.is_given.sum(axis=1)
        if not counts.all():
            name = quoted(self.file.names[int(counts.argmin())])
            raise DataError(f"scenario {name} has no figure after the valuation date. Fill it in.", self.where)
        expected = self.is_given.any(axis=0)
        if len(short := np.flatnonzero((counts > 1) & (counts < expected.sum()))):
            lacking = times[(expected & ~self.is_given[short[0]]).argmax()]
            refuse(
                f"scenario {some(quoted(self.file.names[row]) for row in short)} lacks some times that others have, "
                f"such as {lacking:.4g} years. Give every scenario the same times.",
                self.where,
            )

    def spot_rates(self, reading: str, times: Array) -> tuple[Array, Array]:
        """The times, and the spot rates (1 ÷ deflator)^(1/t) − 1, from figures that say what 1 grows to."""
        values = np.where(self.is_given, self.values, np.nan)
        if reading in ("return", "growth"):
            growth = values if reading == "growth" else 1 + values / self.units()
            times = self.own_periods(times, is_placeholder=bool(np.isin(growth[:, times == 0], (0, 1)).all()))
            self._require_every_step()
            index: Array = np.cumprod(np.where(self.is_given, growth, 1), axis=1)
        else:
            index = values if reading == "level" else 1 / np.where(values, values, -1)
            today = index[:, times == 0]
            if today.size:
                index = index / np.where(today, today, -1)
            elif abs(np.nanmedian(index[:, (times > 0).argmax()]) - 1) > _NEAR_ONE * max(1, times[times > 0][0]):
                raise DataError(f"{self.name} does not start from 1. Add its figure at time 0.", self.where)
            self.is_given = self.is_given & (times > 0)
        if (wrong := self.is_given & ~(index > 0)).any():
            raise DataError(
                f"it is not above 0, so {self.name} cannot be {READINGS[reading]}. Correct it, or check "
                f"{Option('read_as')}.",
                Location(self.where.file, int(self.lines[wrong][0]), self.name),
            )
        return times, np.where(self.is_given, index, 1) ** (1 / np.where(times > 0, times, 1)) - 1

    def _require_every_step(self) -> None:
        given = self.is_given[:, self.is_given.any(axis=0)]
        if (gaps := given[:, 1:] & ~given[:, :-1]).any():
            name = quoted(self.file.names[int(gaps.any(axis=1).argmax())])
            raise DataError(f"scenario {name} lacks a step, so its growth is not known. Fill it in.", self.where)

    def curves(self) -> dict[str, Interest]:
        """Each scenario's one-year forward rates."""
        times = self.times()
        reading = self.reading()
        if reading == "rate":
            per = self.units()
            rates = self.values
            kind = self.kind(times, rates / per)
            self.require_yearly_rates(times, rates / per)
            if kind == "forward":
                times = self.own_periods(times, is_placeholder=not np.nan_to_num(rates[:, times == 0]).any())
            told = f"{kind} rates"
        else:
            if self.stated.unit and reading != "return":
                warn(
                    f"{self.name} is read as {READINGS[reading]}, which have no unit. Remove {Option('curve_unit')}.",
                    self.where,
                )
            times, rates = self.spot_rates(reading, times)
            per = np.ones(rates.shape)
            kind = "spot"
            told = READINGS[reading]
        self.require_even_paths(times)
        steps = counted(int(self.is_given.any(axis=0).sum()), "step")
        note(f"{self.where.file}: {self.name} is read as {told}, with {steps} in {times[-1]:.4g} years.")
        headings = {"year": self.file.steps.words or "step", "rate": self.name}
        is_continuous = reading == "rate" and says_continuous(self.name)
        choice = Choice(row_0=self.stated.row_0, compounding="continuous" if is_continuous else None)
        curves = {}
        for row, (name, given) in enumerate(zip(self.file.names, self.is_given, strict=True)):
            figures = {"year": times[given], "rate": rates[row, given].astype(float)}
            rows = Columns(self.where.file, self.lines[row, given], figures, headings)
            curves[name] = curve_of(rows, kind, per[row, given], choice, _row_0_remedy())
        return curves


def _row_0_remedy() -> str:
    return (
        f"If it is the coming period's rate, add {Option('row_0', 'one_year')}. If not, add "
        f"{Option('row_0', 'ignored')}."
    )


def _are_jagged(times: Array, paths: Array) -> bool:
    """Whether the forward rates that these would imply, as spot rates, jump about as no fitted curve's do."""
    if times[-1] < _FEWEST_JUDGED or len(times) < _FEWEST_JUDGED or paths.min() <= -1:
        return False
    jumps = [np.diff(forward_rates(times, path, "spot", False), 2) for path in paths if np.ptp(path)]
    return bool(np.median(np.abs(jumps)) > _JAGGED)


def scenario_curves(
    table: Table, maps: Mapping[str, str], ignore: Sequence[str], stated: CurveOptions
) -> tuple[dict[str, Interest], Array | None]:
    """A curve for each scenario, and each one's chance if the file gives it."""
    for key, heading in maps.items():
        if key != "rate" and heading != LINE:
            table.column(heading)
    # A curve's file may also have the date on which it was made.
    maturities = [name for name in MATURITY_NAMES[:3] if table.matches(name)]
    if len(maturities) > 1 and "time" not in maps:
        table.one_of(maturities)
    maps = ({"time": maturities[0]} if maturities else {}) | dict(maps)

    def choose(names: Sequence[str]) -> str:
        require_variables(stated.readings, names)
        named = [name for name in names if name.casefold() in map(str.casefold, stated.readings)]
        if "rate" not in maps:
            return named[0] if len(named) == 1 else interest_among(names, table.name)
        if mapped := [name for name in names if normal_name(name) == normal_name(maps["rate"])]:
            return maps["rate"] if maps["rate"] in mapped else mapped[0]
        raise DataError(
            f"there is no column {maps['rate']}. {suggest(maps['rate'], names)}",
            Location(table.name, table.file.header_line),
        )

    table.file.mark_percent(None)
    file = read_scenario_file(table, maps, ignore, choose)
    return _Curves(file, stated).curves(), file.chances
