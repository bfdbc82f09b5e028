"""A mortality table from the columns of a file: one column of rates or lives, or a select grid."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from npoint_cli.basis.life_table import LifeTable, rates_of_lives
from npoint_cli.basis.published.age_grid import AgeGrid, PublishedColumn
from npoint_cli.basis.published.choice import BOTH_SEXES, Choice, bare_name, unit_named, without_sex
from npoint_cli.basis.published.scrutiny import checked_table, with_select
from npoint_cli.basis.published.two_way import (
    by_attained_age,
    duration_column,
    generation_column,
    table_of_years,
    with_column_for_each_year,
    year_columns,
)
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import Location, refuse, some, suggest
from npoint_cli.files.batch import Kind
from npoint_cli.files.fields.numbers import number_in, parse_number
from npoint_cli.files.whole import Columns, cell

RATE_NAMES = ("q", "qx", "graduated", "rate", "mortality_rate")
LIVES_NAMES = ("l", "lx", "lives", "survivors")
_HOLDS = {
    "rates": re.compile(r"q|n?qx|qy|graduated|rate|mortalityrate|deathprobability[a-z]?|probabilityof(death|dying).*"),
    "lives": re.compile(r"lx?|lives|survivors|numberoflives[a-z]?"),
    "central_rates": re.compile(r"n?mx"),
}
# The Human Mortality Database heads its central rates with the sexes alone.
_CENTRAL_TITLE = re.compile(r"death rates \((period|cohort)|central (death |mortality )?rate", re.IGNORECASE)
# Rates that are rounded, or are taken from rounded lives, differ by less than this in their common logarithms.
_SAME_TABLE = 0.01
# Other functions of the same table.
_NOT_A_TABLE = re.compile(r"^(mu|μ|force|hazard|crude|observed|raw|lower|upper|se$|std|dx?$|deaths|duration)")
_BY_ENTRY = re.compile(r"(?P<letter>[ql])\[x\](\+(?P<year>\d+))?|select(?P<own>\d+)")
_BY_ATTAINED = re.compile(r"(?P<letter>[ql])\[x-\d+\]\+(?P<year>\d+)")
_LATER = re.compile(r"(?P<letter>[ql])x\+(?P<year>\d+)")
_DURATION = re.compile(r"(durations?|dur|policyyears?|years?|[tdq])?=?(?P<year>\d\d?)(?P<on>\+|andover|ormore)?")


def _holds(column: PublishedColumn, part: AgeGrid, sexed: bool) -> str | None:
    for name in column.names:
        bare = bare_name(without_sex(name) if sexed else name)
        if name == "Lx" and any(other.heading == "lx" for other in part.columns):  # years lived
            return None
        for holds, form in _HOLDS.items():
            if form.fullmatch(bare):
                return holds
    if sexed and not bare_name(without_sex(column.heading)):
        return "central_rates" if _CENTRAL_TITLE.search(part.title) else "rates"
    return None


def _symbol(column: PublishedColumn) -> str:
    return re.sub(r"[\s_{}()]", "", without_sex(column.heading).casefold().replace("−", "-").replace("–", "-"))


@dataclass
class _SelectGrid:
    years: list[PublishedColumn]
    ultimate: PublishedColumn
    lives: bool
    # What a row's age is, if that is known; and whether the ultimate column is for that age whichever it is.
    rows: str | None
    ultimate_at_own_age: bool


def _select_grid(part: AgeGrid, choice: Choice, plain: PublishedColumn | None) -> _SelectGrid | None:
    years: dict[int, PublishedColumn] = {}
    ultimate = None
    rows = None
    letters = {match[1] for column in part.columns if (match := re.match(r"([ql])\[x", _symbol(column)))}
    letter = "l" if letters == {"l"} else "q"
    for column in part.columns:
        symbol = _symbol(column)
        if match := _BY_ENTRY.fullmatch(symbol) or _BY_ATTAINED.fullmatch(symbol):
            if match["letter"] in (letter, None):
                year = int(match["year"] or match.groupdict().get("own") or 0)
                years[year] = column
                rows = (
                    "attained_age" if match.re is _BY_ATTAINED else "entry_age" if year or not match["letter"] else rows
                )
        elif match := _LATER.fullmatch(symbol):
            ultimate, rows = (column, "entry_age") if match["letter"] == letter else (ultimate, rows)
        elif symbol.startswith("ult") or ((match := _DURATION.fullmatch(symbol)) and match["on"]):
            ultimate = column
        elif match:
            years[int(match["year"])] = column
    order = sorted(years)
    if not order or order[0] > 1 or order[-1] - order[0] >= len(order):
        return None
    select = [years[year] for year in order]
    own_age = ultimate is None and plain is not None and plain not in select
    ultimate = plain if own_age else ultimate or select.pop()
    if not (select and ultimate):
        return None
    lives = letter == "l" or choice.holds == "lives"
    return _SelectGrid(select, ultimate, lives, choice.select_rows or rows or _rows_shown(part, select), own_age)


def _rows_shown(part: AgeGrid, select: Sequence[PublishedColumn]) -> str | None:
    """Whether the rows are entry ages or attained ages, where the file shows it."""
    age = part.ages[0]
    if age.holds_entry_ages or any(column.holds_later_ages for column in part.every):
        return "entry_age"
    if "attained" in age.heading.casefold() or re.search(r"\[x ?[-−–] ?t\]", part.title):
        return "attained_age"
    # By attained age, the youngest row has no later durations, and the oldest has no early ones.
    youngest, oldest = (
        [bool(cell(row, select_column.index)) for select_column in select] for row in (part.rows[0], part.rows[-1])
    )
    if (youngest[0] and not youngest[-1]) or (oldest[-1] and not oldest[0]):
        return "attained_age"
    return "entry_age" if oldest[0] and not oldest[-1] else None


def _per(part: AgeGrid, column: PublishedColumn, rows: Columns, choice: Choice) -> float:
    """What stands for 1: as stated, or as the heading says if the figures bear it out."""
    unit = unit_named(" ".join(column.names)) or unit_named(part.title)
    if choice.per or not unit or any("%" in cell(row, column.index) for row in part.rows):
        return choice.per or 1
    if np.nanmax([rows[name] for name in rows.values if name != "age"]) > 1:
        return unit
    if unit_named(" ".join(column.names)):
        refuse(
            f"{column.heading} is headed as per {unit:,}, but no rate is over 1, so they would be read as "
            f"probabilities. Add `per: 1` if they are, or `per: {unit}`.",
            Location(part.grid.name, column=column.heading),
        )
    return 1


def _figures(
    part: AgeGrid, age: PublishedColumn, columns: Sequence[PublishedColumn], holds: str, choice: Choice
) -> tuple[int, Array]:
    """The first age, and age × column of probabilities, lives or central rates."""
    beside_others = len(columns) > 1 or len(part.every) > 2
    rows = part.read(age, columns, Kind.NUMBER if holds == "lives" else Kind.RATE, blanks=beside_others)
    per = 1 if holds == "lives" else _per(part, columns[0], rows, choice)
    for name in map(str, range(len(columns))):
        values = rows[name]
        rows.refuse(values < 0, name, "{} is negative. Correct it.")
        if holds == "rates":
            message = "{} is not a probability. For rates per thousand, add `per: 1000` in the basis."
            rows.refuse(values > per, name, message)
        elif holds == "lives" and len(columns) == 1:
            # A generation has zeros at the ages that it had passed when the table starts.
            rising = np.r_[not values.any(), (np.diff(values) > 0) & (np.cumsum(values)[:-1] > 0)]
            rows.refuse(rising, name, "{} lives: l must start above 0, and never rise.")
    return int(rows["age"][0]), np.column_stack([rows[str(number)] for number in range(len(columns))]) / per


def _rates_of_central(central: Array) -> Array:
    """q = m ÷ (1 + m/2). It is exact if deaths are uniform over the year."""
    return np.minimum(central / (1 + central / 2), 1)


def _rates_between(lives: Array, following: Array) -> Array:
    """q = 1 − l a year on ÷ l, and 1 where no one is alive."""
    return 1 - np.divide(following, lives, out=np.zeros(lives.shape), where=lives != 0)


def _ultimate(
    part: AgeGrid, column: PublishedColumn, holds: str, choice: Choice, later: int = 0
) -> tuple[LifeTable, Array]:
    """The table, and the column as read. Its rows' ages are `later` years on, unless it has ages of its own."""
    age_columns = [
        assumptions
        for assumptions in part.every
        if assumptions.holds_later_ages or (assumptions in part.ages and not assumptions.holds_entry_ages)
    ]
    age_columns = [
        age_column
        for age_column in age_columns
        if later and (age_column.holds_later_ages or part.ages[0].holds_entry_ages)
    ]
    age = (
        min(age_columns, key=lambda age_column: abs(age_column.index - column.index))
        if age_columns
        else part.age_column(column)
    )
    first_age, figures = _figures(part, age, [column], holds, choice)
    values = figures[:, 0]
    ends_open = part.ends_open(age)
    if holds == "lives":
        unborn = int(values.astype(bool).argmax())
        first_age = first_age + unborn
        values = values[unborn:]
        rates = rates_of_lives(values)
        ends_open = ends_open or values[-1] > 0
    elif holds == "central_rates":
        rates = _rates_of_central(values)
    else:
        rates = values
    table = checked_table(part.grid.name, first_age + (0 if age_columns else later), rates, choice, ends_open)
    told = {"rates": "q", "lives": "l", "central_rates": "m, and q = m ÷ (1 + m/2)"}[holds]
    return replace(table, reading=f"ages from {age.heading}, and {column.heading} as {told}"), values


def _from_grid(part: AgeGrid, grid: _SelectGrid, choice: Choice) -> LifeTable:
    holds = "lives" if grid.lives else "rates"
    period = len(grid.years)
    named = choice.column is not None
    if grid.rows is None and not (grid.ultimate_at_own_age or named):
        raise part.fail(
            "this is a select table, and does not show whether a row is an entry age or an attained age. "
            "Add `select_rows: entry_age` or `select_rows: attained_age`."
        )
    later = period if grid.rows == "entry_age" and not grid.ultimate_at_own_age else 0
    life, lives = _ultimate(part, grid.ultimate, holds, choice, later)
    if grid.rows is None:
        return replace(life, select_remark="it needs `select_rows: entry_age` or `select_rows: attained_age`")
    first_row, figures = _figures(part, part.age_column(grid.years[0]), grid.years, holds, choice)
    if grid.rows == "attained_age":
        padded = np.vstack([figures, np.full((period, period), np.nan)])
        figures = np.column_stack([padded[year : year + len(figures), year] for year in range(period)])
    if grid.lives:
        position = first_row + period - life.first_age + np.arange(len(figures))
        last = np.where(position < 0, np.nan, np.r_[lives, np.nan].take(position, mode="clip"))
        following = np.column_stack([figures[:, 1:], last])
        figures = _rates_between(figures, following)
        if (figures < 0).any():
            raise part.fail(f"l rises after entry at age {first_row + np.nonzero(figures < 0)[0][0]}. Correct it.")
    reading = f"{life.reading}; {grid.years[0].heading} to {grid.years[-1].heading} as select, by {grid.rows}"
    return with_select(replace(life, reading=reading), figures, first_row)


def _plain_column(part: AgeGrid, sexed: bool) -> tuple[PublishedColumn, str] | None:
    """q is preferred to l, and l to m."""
    candidates = [(column, holds) for column in part.columns if (holds := _holds(column, part, sexed))]
    # The output of `graduate` keeps its crude rates too.
    candidates = [candidate for candidate in candidates if bare_name(candidate[0].heading) == "graduated"] or candidates
    candidates = [candidate for candidate in candidates if "[" not in candidate[0].heading] or candidates
    best = next((kind for kind in _HOLDS if any(holds == kind for _, holds in candidates)), None)
    candidates = [candidate for candidate in candidates if candidate[1] == best]
    return candidates[0] if len(candidates) == 1 else None


def _of_years(part: AgeGrid, choice: Choice) -> LifeTable:
    first_year, columns = year_columns(part)
    holds = choice.holds or "rates"
    first_age, figures = _figures(part, part.age_column(columns[0]), columns, holds, choice)
    figures[np.nancumsum(figures, axis=0) == 0] = np.nan
    if holds == "lives":
        following = np.vstack([np.nan_to_num(figures[1:]), np.zeros(len(columns))])
        if (following > figures).any():
            row, column = np.argwhere(following > figures)[0]
            raise part.fail(f"l rises after age {first_age + row} in {columns[column].heading}. Correct it.")
        figures = _rates_between(figures, following)
    elif holds == "central_rates":
        figures = _rates_of_central(figures)
    if np.isnan(figures).all():
        raise part.fail("every figure is 0. Check the file.")
    return table_of_years(part.grid.name, first_age, figures, first_year, choice)


def _looks_like_rates(part: AgeGrid, column: PublishedColumn) -> bool:
    """Whether its figures rise with age as mortality does."""
    numbers = (parse_number(cell(row, column.index).replace(",", "."), percent=True) for row in part.rows)
    values = [number for number in numbers if number is not None]
    return len(values) > 10 and min(values) >= 0 and 0 < 3 * float(np.median(values[: len(values) // 4])) < values[-2]


def _title(column: PublishedColumn) -> list[str]:
    """The headings over a column that do not merely name a sex."""
    return [span for span in column.spans if bare_name(without_sex(span)) not in ("", *BOTH_SEXES)]


def _are_other_lives(part: AgeGrid, column: PublishedColumn, chosen: PublishedColumn, sexed: bool) -> bool:
    """Whether a column of l is of another table than the `chosen` rates, whatever their unit."""
    if _holds(column, part, sexed) != "lives":
        return False
    lives, rates = (np.array([number_in(cell(row, c.index)) for row in part.rows], float) for c in (column, chosen))
    with np.errstate(all="ignore"):
        scale = np.log10((1 - lives[1:] / lives[:-1]) / rates[:-1])
    scale = scale[np.isfinite(scale)]
    return len(scale) > 0 and float(np.median(np.abs(scale - np.round(scale)))) > _SAME_TABLE


def _require_no_rivals(part: AgeGrid, chosen: PublishedColumn, sexed: bool) -> None:
    """For a column that was taken only because its heading is the plainest."""
    if bare_name(chosen.heading) == "graduated" or not _looks_like_rates(part, chosen):
        return
    # A table under another title may name its sexes in words that we do not know.
    elsewhere = [
        c
        for c in part.every
        if c not in (*part.ages, *part.columns) and c.sex is None and c.heading and _title(c) != _title(chosen)
    ]
    others = [c for c in part.columns if c.index != chosen.index and (c.sex is None or sexed)] + (
        elsewhere if sexed else []
    )
    others = [
        c
        for c in others
        if not _NOT_A_TABLE.search(bare_name(without_sex(c.heading))) and _holds(c, part, sexed) in (None, "rates")
    ]
    scale = max(1.0, *(parse_number(cell(row, chosen.index).replace(",", ".")) or 0 for row in part.rows))
    small = [
        c
        for c in others
        if _title(c) != _title(chosen)
        or all((parse_number(cell(row, c.index).replace(",", ".")) or 0) <= 2 * scale for row in part.rows)
    ]
    rivals = [" ".join(c.tiers) for c in small if _looks_like_rates(part, c)]
    rivals += [
        " ".join(c.tiers)
        for c in part.columns
        if _title(c) != _title(chosen) and _are_other_lives(part, c, chosen, sexed)
    ]
    if rivals:
        refuse(
            f"{' '.join(chosen.tiers)} would be used, but {some(rivals)} may be a table too. Which is meant? Say with "
            "`column:`.",
            Location(part.grid.name),
        )


def _require_attained_ages(part: AgeGrid, chosen: PublishedColumn, choice: Choice) -> None:
    """For one column of rates, where nothing says how many years after entry they apply."""
    age = part.age_column(chosen)
    if age.holds_entry_ages and not choice.age_column:
        refuse(
            f"{age.heading} would be read as the attained age. If a column holds the years since entry, head it "
            f"`duration`. If the rates are for these very ages, add `age_column: {age.heading}`.",
            Location(part.grid.name, column=age.heading),
        )


def _one_table(part: AgeGrid, choice: Choice, sexed: bool, named: Sequence[PublishedColumn]) -> LifeTable:
    named_in_part = [column for column in named if column in part.columns]
    part = replace(part, columns=named_in_part) if len(named_in_part) > 1 else part
    plain = _plain_column(part, sexed)
    if (generations := generation_column(part, choice)) and (plain or len(named_in_part) == 1):
        column = named_in_part[0] if len(named_in_part) == 1 or not plain else plain[0]
        choice = replace(choice, columns=generations[1], holds=choice.holds or _holds(column, part, sexed))
        part = with_column_for_each_year(part, generations[0], column)
    if choice.columns:
        return _of_years(part, choice)
    duration = duration_column(part)
    if duration and (plain or len(named_in_part) == 1):
        column = named_in_part[0] if len(named_in_part) == 1 or not plain else plain[0]
        holds = choice.holds or _holds(column, part, sexed) or "rates"
        part = by_attained_age(part, duration, column)
        if len(part.columns) == 1:
            return _ultimate(part, part.columns[0], holds, choice)[0]
        years = part.columns[:-1]
        last = part.columns[-1]
        return _from_grid(part, _SelectGrid(years, last, holds == "lives", "attained_age", True), choice)
    grid = _select_grid(part, choice, plain[0] if plain else None)
    if grid and (len(named_in_part) != 1 or named_in_part[0] is grid.ultimate):
        return _from_grid(part, grid, choice)
    if len(named_in_part) == 1 or (len(part.columns) == 1 and (choice.where or part.every[0].heading.startswith("!"))):
        column = (named_in_part or part.columns)[0]
        lives = re.fullmatch(r"lx?([\W_].*)?", column.heading, re.IGNORECASE)
        plain = column, _holds(column, part, column.sex is not None) or ("lives" if lives else "rates")
    if plain is None:
        raise part.fail(
            f"a mortality table needs the column age and one of q or l. It has {part.headings()}. "
            "Name the column of rates with `column:`; or if there is one for each generation, add "
            "`columns: birth_year`."
        )
    if not named_in_part:
        _require_no_rivals(part, plain[0], sexed)
    if "[" in plain[0].heading and not named_in_part:
        refuse(
            f"{plain[0].heading} usually heads the first year of a select table, and would be read as the whole "
            f"table. If it is, add `column: '{plain[0].heading}'`.",
            Location(part.grid.name, column=plain[0].heading),
        )
    _require_attained_ages(part, plain[0], choice)
    return _ultimate(part, plain[0], choice.holds or plain[1], choice)[0]


def named_columns(whole: AgeGrid, name: str | None) -> list[PublishedColumn]:
    """The columns that `name` picks out. It is an error if there are none."""
    if name is None:
        return []
    candidates = whole.span_of(name) or [
        c for c in whole.columns if bare_name(without_sex(c.heading)) == bare_name(name)
    ]
    if not candidates:
        headings = [column.heading for column in whole.columns]
        raise whole.fail(f"there is no column {name}. {suggest(name, headings)}")
    return candidates


def parts_of(whole: AgeGrid, named: Sequence[PublishedColumn]) -> list[AgeGrid]:
    """Each sex's part. A column that is named serves both, unless each has one of that name."""
    if named and len({column.sex for column in named} - {None}) < 2:
        return replace(
            whole, columns=[replace(column, sex=None) if column not in named else column for column in whole.columns]
        ).by_sex()
    return whole.by_sex()


def tables_in(whole: AgeGrid, choice: Choice) -> list[LifeTable]:
    named = named_columns(whole, choice.column)
    parts = parts_of(whole, named)
    beside = len(parts) > 1 and parts[0].columns != parts[1].columns
    unisex = _plain_column(replace(whole, columns=[c for c in whole.columns if c.sex is None and not c.spans]), False)
    if beside and unisex and not named:
        parts = [replace(whole, columns=[unisex[0]])]
        beside = False
        refuse(
            f"{unisex[0].heading} would be used for both sexes, though each has a column of its own. Say which to use "
            "with `column:`, under `male:` and `female:` if they differ.",
            Location(whole.grid.name, column=unisex[0].heading),
        )
    return [_one_table(part, choice, beside, named) for part in parts]
