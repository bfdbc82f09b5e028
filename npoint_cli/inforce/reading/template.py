"""A layout file for the user to edit: how a book was read, and what is left to decide."""

import json
from typing import Any

import numpy as np

from npoint_cli.files.batch import Kind
from npoint_cli.files.formats.header import normal_name
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.names import CODES, code_word
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.options import Option


def _yaml(value: Any) -> str:
    """JSON is YAML, and keeps a user's text on one line."""
    text = json.dumps(value, ensure_ascii=False)
    return text if text.isprintable() else json.dumps(value)


def _day(number: float) -> str:
    return str(np.datetime64(int(number), "D"))


def _maps(binding: Binding) -> list[str]:
    lines = []
    table = binding.table
    for index, heading in enumerate(table.header):
        if name := binding.name_of(index):
            key = {1: name, 12: COLUMNS[name].in_months, 100: COLUMNS[name].in_percent}[binding.units(name)].split()[0]
            rival = [other for other in range(index) if binding.name_of(other) == name]
            lines.append(f"  {'# ' * bool(rival)}{key}: {_yaml(heading)}")
    assurance = ("entry_age", "duration", "sum_assured") if not binding.has("annuity") else ()
    return lines + [f"  # {name}: COLUMN" for name in ("product", *assurance) if not binding.has(name)]


def _codes(binding: Binding) -> list[str]:
    lines = []
    for name in CODES:
        stated = binding.layout.codes.get(name, {})
        unknown = binding.unknown_codes.get(name, set())
        if stated or unknown:
            lines.append(f"  {name}:")
            lines += [f"    {_yaml(word)}: {code_word(name, code)}" for word, code in stated.items()]
            lines += [f"    {_yaml(word)}:    # fill in one of {', '.join(CODES[name][1])}" for word in sorted(unknown)]
    return lines


def _constant(name: str, value: float) -> str:
    if name in CODES:
        return code_word(name, int(value))
    return _day(value) if COLUMNS[name].kind is Kind.DATE else repr(value)


def _unused(binding: Binding) -> tuple[list[str], list[str]]:
    """The lines for `ignore`, and for `watch`."""
    table = binding.table
    ignored = []
    watched = []
    filtered = {normal_name(condition.column) for condition in table.conditions}
    for index, heading in enumerate(table.header):
        if index in binding.doubts:
            ignored.append(f"  # - {_yaml(heading)}    # {_yaml('looks like ' + binding.doubts[index])[1:-1]}")
        elif index in binding.ignored:
            ignored.append(f"  - {_yaml(heading)}")
        elif heading.strip("!") and not binding.name_of(index) and normal_name(heading) not in filtered:
            watched.append(f"  - {_yaml(heading)}")
    return ignored, watched


def layout_template(binding: Binding) -> bytes:
    """No column is ignored on the user's behalf, since next month it may hold something. It is watched."""
    layout = binding.layout
    reading = binding.layout.reading
    where = [
        {condition.column: {"not": condition.values} if condition.negated else condition.values}
        for condition in reading.where
    ]
    sections = {
        "map": _maps(binding),
        "set": [f"  {name}: {_constant(name, value)}" for name, value in layout.constants.items()],
        "codes": _codes(binding),
        "multiply": [f"  {_yaml(name)}: {value!r}" for name, value in layout.multipliers.items()],
        "where": [f"  - {_yaml(condition)}" for condition in where] or ["  # status: [Active]"],
        **dict(zip(("ignore", "watch"), _unused(binding), strict=True)),
    }
    settings = {key: getattr(reading, key) for key in ("sheet", "encoding", "decimal", "date_order", "century_start")}
    settings |= {"as_at": None if layout.as_at is None else _day(layout.as_at), "duration_from": layout.duration_from}
    lines = [
        f"# Edit this, and give it to any command with {Option('layout')}. A line that starts with # is a suggestion."
    ]
    lines += [line for key, body in sections.items() if body for line in (f"{key}:", *body)]
    lines += [f"{key}: {_yaml(value)}" for key, value in settings.items() if value is not None]
    return "".join(f"{line}\n" for line in [*lines, f"age_basis: {layout.age_basis}", "all_columns: true"]).encode()
