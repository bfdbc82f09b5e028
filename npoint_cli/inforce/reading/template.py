"""A layout file for the user to edit: how a book was read, and what is left to decide."""

import contextlib
import json
from collections.abc import Collection
from typing import Any

from npoint_cli.common.errors import DataError
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Kind
from npoint_cli.files.fields.numbers import is_blank
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.problems import OPTIONS_SHOWN
from npoint_cli.files.screening import Screening
from npoint_cli.files.table import Table
from npoint_cli.inforce.calendar import day_name
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.names import CODES, code_of, code_word
from npoint_cli.inforce.reading.headings import EXIT_DATE, STATUS, is_instalment, suspicion_of
from npoint_cli.inforce.reading.plan import ReadingPlan


def _yaml(value: Any) -> str:
    """JSON is YAML, and keeps a user's text on one line."""
    text = json.dumps(value, ensure_ascii=False)
    return text if text.isprintable() else json.dumps(value)


def _proposals(plan: ReadingPlan) -> dict[str, int]:
    """For each of our columns that the book lacks, the one unread column that looks like it."""
    table = plan.table
    likely: dict[str, list[int]] = {}
    for index, heading in enumerate(table.header):
        suspicion = suspicion_of(heading, table.sample_of(index))
        if suspicion is None or plan.name_of(index) or index in plan.ignored:
            continue
        name = {STATUS.looks: "status", EXIT_DATE.looks: "exit_date"}.get(suspicion.looks, suspicion.kind)
        name = "modal_premium" if name == "premium" and is_instalment(heading) else name
        if (
            name in COLUMNS
            and (COLUMNS[name].marks_exit or name == "currency" or COLUMNS[name].stands_for)
            and not plan.holds(name)
        ):
            likely.setdefault(name, []).append(index)
    return {name: columns[0] for name, columns in likely.items() if len(columns) == 1}


def _maps(plan: ReadingPlan, proposals: dict[str, int]) -> list[str]:
    lines = []
    header = plan.table.header
    for index, heading in enumerate(header):
        for name in plan.names_of(index):
            key = {1: name, 12: COLUMNS[name].in_months, 100: COLUMNS[name].in_percent}[plan.units(name)].split()[0]
            is_rival = plan.candidates(name)[0] != index
            # A map settles that these count from now, which only the user can say.
            is_open = name in ("guarantee", "annuity_term") and name not in plan.layout.maps
            lines.append(f"  {'# ' if is_rival or is_open else ''}{key}: {_yaml(heading)}")
    lines += [f"  {name}: {_yaml(header[index])}    # proposed: check this" for name, index in proposals.items()]
    assurance = () if plan.has("annuity") else ("entry_age", "duration", "sum_assured")
    return lines + [f"  # {name}: COLUMN" for name in ("product", *assurance) if not plan.has(name)]


def _words_in(table: Table, index: int) -> set[str]:
    """The distinct words of a column, as far as the file can be read."""
    words: set[str] = set()
    with contextlib.suppress(DataError):
        for labels in table.scan_filtered(
            [(index, Kind.CODE)], lambda batch: batch.values[index, Kind.CODE].labels, tuple, Screening()
        ):
            words.update(labels[:OPTIONS_SHOWN])
    return {word for word in words if not is_blank(word)}


def _codes(plan: ReadingPlan, proposals: dict[str, int]) -> list[str]:
    layout = plan.layout
    lines = []
    for name in dict.fromkeys([*CODES, *layout.blank_codes]):
        words = set(plan.findings.unknown_codes.get(name, ()))
        if name == "status" and name in proposals:
            words = _words_in(plan.table, proposals[name])
        meanings = {word: code_of(name, word) for word in sorted(words)} | layout.codes.get(name, {})
        entries = [f'    {_yaml(word)}: ""' for word in layout.blank_codes.get(name, ())]
        for word, code in meanings.items():
            meaning = f"   # fill in one of {', '.join(CODES[name][1])}" if code is None else code_word(name, code)
            entries.append(f"    {_yaml(word)}: {meaning}")
        if entries:
            lines += [f"  {name if name in COLUMNS else _yaml(name)}:", *entries]
    return lines


def _constant(name: str, value: float) -> str:
    if name in CODES:
        return code_word(name, int(value))
    return day_name(value) if COLUMNS[name].kind is Kind.DATE else repr(value)


def _unused(plan: ReadingPlan, proposed: Collection[int]) -> tuple[list[str], list[str]]:
    """The lines for `ignore`, and for `watch`."""
    table = plan.table
    ignored = []
    watched = []
    filtered = {normal_name(condition.column) for condition in table.conditions}
    for index, heading in enumerate(table.header):
        if index in proposed:
            continue
        if index in plan.findings.doubts:
            ignored.append(f"  # - {_yaml(heading)}    # {_yaml('looks like ' + plan.findings.doubts[index])[1:-1]}")
        elif index in plan.ignored:
            ignored.append(f"  - {_yaml(heading)}")
        elif heading.strip("!") and not plan.name_of(index) and normal_name(heading) not in filtered:
            watched.append(f"  - {_yaml(heading)}")
    ignored += [f"  - {_yaml(text)}" for text in plan.layout.ignored if ":" in text and not table.matches(text)]
    return ignored, watched


def layout_template(plan: ReadingPlan) -> bytes:
    """No column is ignored on the user's behalf, since next month it may hold something. It is watched.

    The valuation date is not saved, since it would be stale by next quarter.
    """
    layout = plan.layout
    reading = plan.layout.reading
    where = [condition.as_stated() for condition in reading.where]
    proposals = _proposals(plan)
    sections = {
        "map": _maps(plan, proposals),
        "set": [f"  {name}: {_constant(name, value)}" for name, value in layout.constants.items()],
        "codes": _codes(plan, proposals),
        "multiply": [f"  {_yaml(name)}: {value!r}" for name, value in layout.multipliers.items()],
        "where": [f"  - {_yaml(condition)}" for condition in where],
        **dict(zip(("ignore", "watch"), _unused(plan, proposals.values()), strict=True)),
    }
    settings = {key: getattr(reading, key) for key in ("sheet", "encoding", "decimal", "date_order", "century_start")}
    settings |= {"duration_from": layout.duration_from, "durations": layout.durations}
    settings["future_business"] = layout.future_business or None
    lines = [
        f"# Edit this, and give it to any command with {Option('layout')}. A line that starts with # is a suggestion."
    ]
    lines += [line for key, body in sections.items() if body for line in (f"{key}:", *body)]
    lines += [f"{key}: {_yaml(value)}" for key, value in settings.items() if value is not None]
    return "".join(f"{line}\n" for line in [*lines, f"age_basis: {layout.age_basis}", "all_columns: true"]).encode()
