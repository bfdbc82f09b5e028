"""Checking an in-force file without valuing it, and saying how it was read: as facts, or as a layout file to edit."""

import contextlib
import json
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.common.errors import DataError
from npoint_cli.common.options import Option
from npoint_cli.files.batch import OPTIONS_SHOWN, Batch, Kind, Problems
from npoint_cli.files.fields.numbers import is_blank, plain
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.screening import Screening
from npoint_cli.files.table import Table
from npoint_cli.inforce.calendar import day_name
from npoint_cli.inforce.columns import COLUMNS, STATUSES
from npoint_cli.inforce.names import CODES, code_of, code_word
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reading.checks import Needs
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.headings import EXIT_DATE, STATUS, is_instalment, suspicion_of
from npoint_cli.inforce.reading.identity import repeated_ids, trimmed
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.reader import Guard, scan_policies
from npoint_cli.inforce.rows import Rows
from npoint_cli.products import PRODUCTS

# ---- A layout file for the user to edit: how a book was read, and what is left to decide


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


# ---- Checking an in-force file without valuing it, and saying how it was read


def _repeats(parts: dict[int, tuple[pa.Array, Array]], column: str) -> Problems:
    from pyarrow import compute

    if not parts:
        return Problems()
    ids, lines = zip(*(parts[line] for line in sorted(parts)), strict=True)
    whole = pa.concat_arrays(ids)
    given = compute.not_equal(whole, "")
    return repeated_ids(whole.filter(given), np.concatenate(lines)[np.asarray(given)], column)


def _reading(plan: ReadingPlan) -> dict[str, str]:
    table = plan.table
    facts = {}
    for name in plan.held:
        index = plan.index(name)
        dates = plan.dates_for(name)
        if index is None:
            facts[f"column:{name}"] = f"from {' and '.join(map(plan.header, dates))}" if dates else "a constant"
            continue
        forms = (
            table.forms.decimals.get(index) == "comma" and "decimal comma",
            table.forms.date_orders.get(index),
            {12: "in months", 100: "in per cent"}.get(plan.units(name)),
        )
        facts[f"column:{name}"] = ", ".join([table.header[index], *(form for form in forms if isinstance(form, str))])
    others = [name for index, name in enumerate(table.header) if not plan.name_of(index)]
    facts["other_columns"] = ", ".join(others)
    if plan.ignored:
        facts["ignored_columns"] = ", ".join(table.header[index] for index in sorted(plan.ignored))
    return facts | {
        f"unused:{table.header[index]}": f"looks like {doubt}" for index, doubt in plan.findings.doubts.items()
    }


def validate_file(plan: ReadingPlan, needs: Needs, guards: Sequence[Guard]) -> Sheet:
    """Raises for every fault at once, repeated IDs among them."""
    table = plan.table
    index = plan.index("policy_id")
    identity = [] if index is None else [(index, Kind.TEXT)]
    ids: dict[int, tuple[pa.Array, Array]] = {}

    def collect(plan: ReadingPlan, batch: Batch, policies: Policies) -> None:
        for request in identity:
            rows = ~(batch.bad & (table.rejects is not None)) & ~policies["formula"]
            ids[int(batch.lines[0])] = (
                trimmed(batch.values[request]).filter(pa.array(rows)),
                batch.lines[rows],
            )

    def work(rows: Rows) -> Array:
        return np.bincount(rows.policies["product"], minlength=len(PRODUCTS))

    faults = []
    counts = np.zeros(0)
    try:
        counts = np.sum(
            list(
                scan_policies(
                    Grouping(plan, []),
                    replace(needs, repeated_ids=False, adds_amounts=False),
                    work,
                    [*guards, collect],
                    index,
                )
            ),
            axis=0,
        )
    except DataError as error:
        faults.append(error)
    try:
        _repeats(ids, plan.header("policy_id")).raise_any(table.name)
    except DataError as error:
        faults.append(error)
    if faults:
        raise DataError.of_all(
            faults, f"It was read as {table.file.describe()}, with the header on line {table.file.header_line}."
        )
    facts = {
        "file": table.name,
        "format": "; ".join(dict.fromkeys(part.file.describe() for part in table.parts)),
        "header_line": str(table.file.header_line),
        "rows": str(table.rows),
    }
    facts |= {f"rows:{name}": str(count) for name, count in zip(PRODUCTS, counts, strict=True) if count}
    totals: Counter[str] = Counter()
    for part in table.parts:
        totals.update(part.facts["control_totals"])
    facts |= {f"exits:{STATUSES[status]}": str(count) for status, count in sorted(table.exits.items())}
    if table.conditions or table.exits:
        facts["rows_left_out"] = str(table.left_out)
    facts |= {f"rule:{rule}": plain(policies) for rule, policies in plan.findings.rule_counts.items()}
    # To 15 figures, so that a sum of pence shows none of binary arithmetic's rounding.
    facts |= {f"total:{name}": plain(float(f"{total:.15g}")) for name, total in totals.items()}
    facts |= _reading(plan)
    return {"fact": list(facts), "value": list(facts.values())}
