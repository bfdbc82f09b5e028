"""Making the plan for an open file, and telling the file which cells are blank and which rows to leave out."""

from functools import partial
from itertools import product

from npoint_cli.common.errors import Location, quoted, refuse
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Kind
from npoint_cli.files.fields.numbers import number_in
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.screening import CellTest
from npoint_cli.files.selection import Condition, day_in
from npoint_cli.files.table import Table
from npoint_cli.inforce.columns import AMOUNTS, COLUMNS
from npoint_cli.inforce.names import FALLBACK_NAMES, KNOWN_NAMES
from npoint_cli.inforce.reading.conditions import row_test
from npoint_cli.inforce.reading.exits import EXIT_DATES, exit_rule, is_no_date, note_exits
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.stand_ins import STAND_INS
from npoint_cli.products import FEMALE, MALE


def _sources(table: Table, layout: Layout, lenient: bool, ignored: frozenset[int]) -> dict[str, list[tuple[int, int]]]:
    """A map comes first, then the usual headings, and then those that are used only for want of a better."""
    sources: dict[str, list[tuple[int, int]]] = {}
    for name, (header, units) in layout.maps.items():
        if not lenient or table.matches(header):
            usual = KNOWN_NAMES.get(normal_name(header), ("", 1))
            sources[name] = [(table.column(header), max(units, usual[1] if usual[0] == name else 1))]
    spoken_for = {index for ((index, _),) in sources.values()} | ignored
    for fallback in (False, True):
        taken = set(sources) | (set(layout.constants) if fallback else set())
        for index, header in enumerate(table.header):
            name, units = KNOWN_NAMES.get(normal_name(header), ("", 1))
            is_wanted = name and name not in taken and not (COLUMNS[name].marks_exit and layout.is_foreign)
            if is_wanted and index not in spoken_for and (normal_name(header) in FALLBACK_NAMES) == fallback:
                sources.setdefault(name, []).append((index, units))
    return sources


def _blanks(plan: ReadingPlan) -> list[CellTest]:
    tests: list[CellTest] = [(index, is_no_date) for index in plan.candidates(*EXIT_DATES)]
    for name, values in plan.layout.blank_codes.items():
        index = plan.index(name) if name in COLUMNS else None
        if index is None and (plan.table.matches(name) or not plan.lenient):
            index = plan.table.column(name)
        if index is not None:
            is_dated = COLUMNS[plan.name_of(index) or "policy_id"].kind is Kind.DATE
            tests.append((index, Condition(name, values).test(day_in if is_dated else number_in)))
    return tests


def _refuse_clashing_sexes(plan: ReadingPlan) -> None:
    """M is a man in English, and a woman in Spanish and Portuguese."""
    for name, words in sorted(plan.findings.sex_words.items()):
        stated = plan.layout.codes.get("sex", {}) | plan.layout.codes.get(name, {})
        meanings = {word: plan.meaning(name, word) for word in sorted(words)}
        if {MALE, FEMALE} <= set(meanings.values()):
            continue
        for word, coded in product((word for word in meanings if word.casefold() not in stated), meanings):
            if coded.casefold() in stated and meanings[word] == meanings[coded] and meanings[word] in (MALE, FEMALE):
                sex, other = ("male", "F") if meanings[word] == MALE else ("female", "M")
                refuse(
                    f"{quoted(word)} and {quoted(coded)} are both read as {sex}. Which is {quoted(word)}? Say with "
                    f"{Option('codes', other, key=(name, word))}, or "
                    f"{Option('codes', sex[0].upper(), key=(name, word))}.",
                    Location(plan.name, column=plan.header(name)),
                )


def plan_for(table: Table, layout: Layout, lenient: bool = False) -> ReadingPlan:
    layout.require_declared_exits()
    names = (name.strip() for text in layout.ignored for name in (text, *text.split(",")))
    ignored = frozenset(index for name in names for index in table.matches(name))
    plan = ReadingPlan(table, layout, lenient, ignored, _sources(table, layout, lenient, ignored), STAND_INS)
    dates = plan.candidates(*(name for name, column in COLUMNS.items() if column.kind is Kind.DATE))
    percent = plan.candidates(*(name for name in plan.sources if plan.units(name) == 100))
    percent += [index for index, multiplier in plan.multipliers.items() if multiplier == 0.01]
    table.mark(plan.candidates(*AMOUNTS), dates, percent)
    table.row_test = partial(row_test, plan)
    table.blanks = _blanks(plan)
    table.exit_rule = exit_rule(plan)
    table.at_end += [partial(_refuse_clashing_sexes, plan), lambda: note_exits(table.name, table.exits)]
    return plan
