"""Finding the ages, headings and sexes in a table as it was published."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np

from npoint_cli.basis.published.choice import BOTH_SEXES, Choice, age_label, is_number, sex_named
from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, refuse, some, suggest
from npoint_cli.common.options import Command, Option
from npoint_cli.files.batch import Kind
from npoint_cli.files.formats.blocks import Row
from npoint_cli.files.formats.header import SAMPLE_ROWS, normal_name
from npoint_cli.files.whole import Columns, Grid, cell, named, read_columns
from npoint_cli.products import FEMALE, MALE

AGE_NAMES = ("age", "x", "attained_age")
_ENTRY_AGE = re.compile(r"(issue|entry|select(ion)?)agex?|ageat(entry|issue|selection)x?|eintrittsalter")
_OTHER_AGE = re.compile(
    r"(exact|attained)?ages?(x|years|inyears|last|nearest|nb|lb|interval)?|x|alter|âge|edad|leeftijd"
)
_LATER_AGE = re.compile(r"(age)? ?\(?x ?\+ ?\d+\)?")
_SEX_NAMES = ("sex", "gender", "sexe", "sexo", "geschlecht")
# The rows above the heading of the ages that may hold further headings.
_UPPER_ROWS = 2
# What `age_column` calls a first column that has no heading; and what pandas does.
_FIRST_COLUMN = "first"
_UNNAMED = re.compile(r"|Unnamed: 0")


@dataclass
class PublishedColumn:
    index: int
    # Its own headings from the lowest up, and those that span it from the left.
    names: list[str]
    spans: list[str] = field(default_factory=list)
    sex: int | None = None

    @property
    def heading(self) -> str:
        return self.names[0] if self.names else ""

    @property
    def tiers(self) -> list[str]:
        """From the top down."""
        return list(dict.fromkeys([*self.spans, *reversed(self.names)]))

    @property
    def holds_entry_ages(self) -> bool:
        return any(_ENTRY_AGE.fullmatch(normal_name(name)) or name == "[x]" for name in self.names)

    @property
    def holds_later_ages(self) -> bool:
        """x + 2, beside the ultimate rates of a select table."""
        return any(_LATER_AGE.fullmatch(name.casefold()) for name in self.names)

    @property
    def holds_ages(self) -> bool:
        return self.holds_entry_ages or any(_OTHER_AGE.fullmatch(normal_name(name)) for name in self.names)


@dataclass
class AgeGrid:
    grid: Grid
    header_line: int
    # All the text above the first row of figures.
    title: str
    every: list[PublishedColumn]
    # The columns of ages, and those that may hold the figures.
    ages: list[PublishedColumn]
    columns: list[PublishedColumn]
    rows: list[Row]
    # By line, the sex in the title of the row's section.
    sections: dict[int, int | None]
    # The rows before any were chosen with `where`.
    unfiltered: list[Row] = field(default_factory=list)

    def fail(self, message: str) -> DataError:
        return DataError(f"{message}", Location(self.grid.name, self.header_line))

    def headings(self) -> str:
        """One that repeats is given with the tiers above it."""
        headings = [column.heading for column in self.every]
        return some(
            [" ".join(c.tiers) if headings.count(c.heading) > 1 else c.heading for c in self.every if c.heading], 12
        )

    def by_sex(self) -> list["AgeGrid"]:
        """The men's part and the women's, or else the whole."""
        for column in self.every:
            if normal_name(column.heading) in _SEX_NAMES:
                sexes = [sex_named(cell(row, column.index)) for row in self.rows]
                break
        else:
            sexes = [self.sections[line] for line, _ in self.rows]
        if {MALE, FEMALE} <= set(sexes):
            pairs = list(zip(self.rows, sexes, strict=True))
            return [replace(self, rows=[row for row, row_cells in pairs if row_cells == sex]) for sex in (MALE, FEMALE)]
        if {MALE, FEMALE} <= {column.sex for column in self.columns}:
            return [replace(self, columns=[c for c in self.columns if c.sex == sex]) for sex in (MALE, FEMALE)]
        return [self]

    def age_column(self, figures: PublishedColumn) -> PublishedColumn:
        """Tables side by side may each have their own ages, under the same heading."""
        usual = [c for c in self.ages if c.holds_entry_ages] if self.ages[0].holds_entry_ages else self.ages
        twins = [column for column in usual if column.heading == usual[0].heading]
        if len(twins) < len(usual) and not any(column.holds_entry_ages for column in usual):
            raise self.fail(
                f"{' and '.join(column.heading for column in usual)} could each be the age. Choose with `age_column:`."
            )
        return next((column for column in reversed(twins) if column.index < figures.index), twins[0])

    def read(self, age: PublishedColumn, figures: Sequence[PublishedColumn], kind: Kind, blanks: bool) -> Columns:
        """The `age` and the columns "0", "1", ..., in order of age. With `blanks`, rows of none are left out."""
        rows = self.rows
        if blanks:
            missing = ("", ".", "-", "–", "—")
            rows = [(line, ["" if text.strip() in missing else text for text in cells]) for line, cells in rows]
            rows = [row for row in rows if cell(row, age.index) and any(cell(row, figure.index) for figure in figures)]
        labels = [age_label(cell(row, age.index)) for row in rows]
        self._refuse_abridged(rows, age)
        self.refuse_several_tables(rows, [cell(row, age.index) for row in rows])
        header = [column.heading for column in self.every]
        body = []
        for (line, cells), label in zip(rows, labels, strict=True):
            cells = cells + [""] * (len(header) - len(cells)) if blanks else list(cells)
            cells[age.index : age.index + 1] = [str(label.age) if label else cell((line, cells), age.index)]
            body.append((line, cells))
        table = self.grid.table((self.header_line, header), body)
        table.mark([column.index for column in figures] if kind is Kind.NUMBER else [], [])
        wanted = {str(number): (column.index, kind) for number, column in enumerate(figures)}
        columns_read = read_columns(table, {"age": (age.index, Kind.NUMBER)} | wanted, wanted if blanks else ())
        return columns_read.consecutive("age", 0, limits.AGE)

    def ends_open(self, age: PublishedColumn) -> bool:
        """Whether any age is an open group, such as 100+."""
        return any(label and label.width is None for label in (age_label(cell(row, age.index)) for row in self.rows))

    def _refuse_abridged(self, rows: Sequence[Row], age: PublishedColumn) -> None:
        labels = [label for row in rows if (label := age_label(cell(row, age.index)))]
        steps = np.diff(sorted({label.age for label in labels}))
        if any((label.width or 1) > 1 for label in labels) or (len(steps) > 2 and np.median(steps) > 1):
            raise self.fail(
                "this is an abridged table, with a row for several ages. Use the complete table, which has one for "
                f"each age, or fill it in with {Command('interpolate', Option('subdivide'))}."
            )

    def refuse_several_tables(self, rows: Sequence[Row], ages: Sequence[str]) -> None:
        """Refuses a file whose ages repeat, and names the column that tells its tables apart."""
        repeats = len(ages) - len(set(ages))
        keys = {}
        for column in self.every if repeats > len(set(ages)) / 2 else ():
            values = [cell(row, column.index) for row in rows]
            # A key has few values, and tells some of the rows of one age apart.
            if len(set(values)) * 2 <= len(rows) and len(set(zip(ages, values, strict=True))) > len(set(ages)):
                keys[column.heading] = list(dict.fromkeys(values))
        if keys:
            name = min(keys, key=lambda key: (any("." in value for value in keys[key]), len(keys[key])))
            raise self.fail(
                f"the file holds several tables: {name} has {some(keys[name], 8)}. Choose one, as in `where: "
                f"{{{name}: {keys[name][-1]}}}`, or in {Command('table show')} with {Option('where')}."
            )

    def span_of(self, name: str) -> list[PublishedColumn]:
        """The columns with this heading, or under it. It may join several tiers."""
        joined = [
            [" ".join(tiers) for size in (2, 3) for tiers in permutations(c.tiers[:5], size)] for c in self.columns
        ]
        for headings in ([c.names[:1] for c in self.columns], [c.names + c.spans for c in self.columns], joined):
            if places := named(name, headings):
                return [self.columns[place] for place in places]
        return []


def _is_age_heading(text: str, stated: str | None) -> bool:
    return normal_name(text) == normal_name(stated) if stated else PublishedColumn(0, [text]).holds_ages


def _locate(grid: Grid, choice: Choice, unheaded: bool) -> tuple[int, int, int]:
    """The row that heads the ages, their column, and the first row of figures."""
    rows = grid.rows
    for head, row in enumerate(rows[:SAMPLE_ROWS]):
        for index in (i for i in range(len(row[1])) if _is_age_heading(cell(row, i), choice.age_column)):
            later = [i for i in range(len(row[1])) if PublishedColumn(i, [cell(row, i)]).holds_later_ages]
            for first in range(head + 1, min(head + 5, len(rows))):
                figures = any(is_number(text) and not text.strip().isdigit() for text in rows[first][1])
                if any(age_label(cell(rows[first], i)) for i in (index, *later)) or figures:
                    return head, index, first
    first = next((n for n, row in enumerate(rows[:SAMPLE_ROWS]) if n and age_label(cell(row, 0))), 0)
    if first and (choice.age_column == _FIRST_COLUMN or (unheaded and not choice.age_column)):
        return first - 1, 0, first
    if first and not choice.age_column and _UNNAMED.fullmatch(cell(rows[first - 1], 0)):
        if cell(rows[first], 0) in ("0", "1"):
            refuse(
                "the first column has no heading, and would be read as the ages. It may only number the rows. If it "
                f"is the ages, add `age_column: {_FIRST_COLUMN}`.",
                Location(grid.name),
            )
        return first - 1, 0, first
    where = Location(grid.name, grid.file.header_line)
    header = grid.file.header
    if any(_is_age_heading(name, choice.age_column) for name in header):
        raise DataError("there are no rows of ages below the header. Check the file.", where)
    if choice.age_column:
        raise DataError(f"there is no column {choice.age_column}. {suggest(choice.age_column, header)}", where)
    raise DataError(f"there is no column age. It has {some(header, 12)}. Name the ages with `age_column:`.", where)


def _columns(upper: Sequence[Row], heading_rows: Sequence[Row], width: int) -> list[PublishedColumn]:
    # A lone text in the first column is a title.
    upper = [row for row in upper if any(text.strip() for text in row[1][1:])]
    heads = [*upper, *heading_rows]
    columns = [
        PublishedColumn(index, [text for row in reversed(heads) if (text := cell(row, index))])
        for index in range(width)
    ]
    for column in columns:
        column.sex = next((sex for name in column.names[:1] if (sex := sex_named(name)) is not None), None)
    for row in heads[:-1]:
        labels = [(index, cell(row, index)) for index in range(width) if cell(row, index)]
        sexes = [text for _, text in labels if sex_named(text) is not None or normal_name(text) in BOTH_SEXES]
        for column in columns:
            twins = [other.index for other in columns if other.heading == column.heading]
            # A label may be centred over its columns, so the order of repeated headings is the surer guide.
            if len(twins) == len(sexes) > 1:
                column.spans.append(sexes[twins.index(column.index)])
            else:
                column.spans += [text for index, text in labels if index <= column.index][-1:]
            if column.sex is None and column.spans and len(sexes) > 1:
                column.sex = sex_named(column.spans[-1])
    pair = {normal_name(column.heading): column for column in columns}
    if {"qx", "qy"} <= pair.keys():  # continental tables write y for a woman's age
        pair["qx"].sex = MALE
        pair["qy"].sex = FEMALE
    return columns


def _body(grid: Grid, head: int, first: int, age: int) -> tuple[list[Row], dict[int, int | None]]:
    """The rows of figures, without footnotes, section titles or repeated headings."""

    def words_only(row: Row) -> bool:
        return not (age_label(cell(row, age)) or any(map(is_number, row[1])))

    rows = grid.rows[first:]
    while rows and words_only(rows[-1]):
        rows.pop()
    headings = [[text.strip() for text in cells] for _, cells in grid.rows[head:first]]
    sex = next(
        (row_sex for row in reversed(grid.rows[:head]) if (row_sex := sex_named(" ".join(row[1]))) is not None), None
    )
    body = []
    sections = {}
    for row in rows:
        if [text.strip() for text in row[1]] in headings:
            continue
        if not age_label(cell(row, age)) and words_only(row) and (row_sex := sex_named(" ".join(row[1]))) is not None:
            sex = row_sex
            continue
        body.append(row)
        sections[row[0]] = sex
    return body, sections


def _numbers_the_columns(row: Row, below: Row, age: int) -> bool:
    """As a statistics office does, under the headings. A row such as 0, 1 may be an age and its lives."""
    texts = [text.strip("() ") for text in row[1] if text.strip()]
    this_age, following = (age_label(cell(cells, age)) for cells in (row, below))
    if len(texts) == 2 and this_age and following and following.age == this_age.age + 1:
        return False
    return len(texts) > 1 and any(texts == [str(n + start) for n in range(len(texts))] for start in (0, 1))


def age_grid(grid: Grid, choice: Choice, unheaded: bool = False) -> AgeGrid:
    """`unheaded` takes the first column for the ages if no heading says where they are."""
    head, age, first = _locate(grid, choice, unheaded)
    if first + 1 < len(grid.rows) and _numbers_the_columns(grid.rows[first], grid.rows[first + 1], age):
        grid = replace(grid, rows=grid.rows[:first] + grid.rows[first + 1 :])
    heading_rows = grid.rows[head:first]
    width = max(
        index + 1 for _, cells in heading_rows for index, text in enumerate(cells) if text.strip() or index == age
    )
    every = _columns(grid.rows[max(head - _UPPER_ROWS, 0) : head], heading_rows, width)
    ages = [every[age], *(c for c in every[age + 1 :] if any(_is_age_heading(n, choice.age_column) for n in c.names))]
    ages.sort(key=lambda column: not column.holds_entry_ages)
    columns = [column for column in every if column not in ages and column.heading and column.heading[0] != "!"]
    title = " ".join(text for _, cells in grid.rows[:first] for text in cells)
    table = AgeGrid(grid, heading_rows[-1][0], title, every, ages, columns, *_body(grid, head, first, age))
    table.unfiltered = table.rows
    for condition in choice.where:
        if places := named(condition.column, [column.names for column in every]):
            meaning = sex_named if normal_name(condition.column) in _SEX_NAMES else None
            table.rows = grid.meeting(table.rows, places[0], condition, meaning)
        elif not condition.negated and (beside := table.span_of(condition.values[0])):
            table.columns = beside
        else:
            headings = [column.heading for column in every if column.heading]
            raise table.fail(f"there is no column {condition.column}. {suggest(condition.column, headings)}")
    return table
