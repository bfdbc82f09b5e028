"""A policy's columns, and a table's keys, as the numbers that a formula works with."""

import hashlib
from functools import lru_cache

import numpy as np

from npoint_cli.basis.formulas.lookups import Lookup
from npoint_cli.basis.formulas.program import ColumnUse
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, quoted, suggest
from npoint_cli.files.fields.numbers import number_in
from npoint_cli.inforce.columns import AMOUNTS, COLUMNS
from npoint_cli.inforce.names import CODES, code_of
from npoint_cli.inforce.policies import FOR_FORMULAS, Policies

# The columns that every policy has; and of those, the ones whose values are words.
OURS = {name for name, column in COLUMNS.items() if column.default is not None}
OUR_WORDS = {name for name in OURS if name in CODES and not CODES[name][1][0].isdigit()}


def column_key(use: ColumnUse) -> str:
    """What a column that is read for formulas is called among a policy's own."""
    return f"{FOR_FORMULAS}{'text' if use.as_text else 'number'} {use.name}"


def balance_key(account: str) -> str:
    """A policy that has been rolled forward has each balance under this name."""
    return f"{FOR_FORMULAS}balance {account}"


def word_code(word: str, column: str = "") -> float:
    """A number for a word, whatever its case. A word for one of our codes is NaN if it is not known.

    Text that spells a number is that number. Any other is a hash of 48 bits, which a float holds exactly.
    """
    if column in OUR_WORDS:
        code = code_of(column, word)
        return np.nan if code is None else float(code)
    if (number := number_in(word)) is not None:
        return number
    return float(int.from_bytes(hashlib.sha256(word.strip().casefold().encode()).digest()[:6]))


def values_of_column(policies: Policies, use: ColumnUse) -> Array:
    """NaN where it is blank, or is not a column of that policy's product. An amount is then nil."""
    name = use.name
    if name not in OURS or column_key(use) in policies:
        return policies[column_key(use)]
    values = policies[name].astype(float)
    has_value = np.isin(policies["product"], COLUMNS[name].products) | (name in AMOUNTS)
    if name in OUR_WORDS:
        has_value &= np.isin(values, [word_code(word, name) for word in CODES[name][1]])
    return np.where(has_value, values, np.nan)


@lru_cache(maxsize=256)
def grid_of(table: Lookup) -> tuple[list[Array], Array]:
    """Each key's values in order; and the figures, with an axis for each key and NaN where a row is missing."""
    keys = []
    places = []
    for name, values in table.keys.items():
        if table.is_text(name):
            words, word_of_row = np.unique(values, return_inverse=True)
            values = np.array([word_code(word, name) for word in words])[word_of_row]
            for row in np.flatnonzero(np.isnan(values))[:1]:
                word = table.keys[name][row]
                message = f"{quoted(word)} is not a known {name}. {suggest(word, CODES[name][1])}"
                raise DataError(message, Location(table.file, int(table.lines[row]), name))
        distinct, place = np.unique(values, return_inverse=True)
        keys.append(distinct)
        places.append(place)
    figures = np.full([len(key) for key in keys], np.nan)
    cells = np.ravel_multi_index(places, figures.shape)
    _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
    for row in np.flatnonzero(first[cell] != np.arange(len(cells)))[:1]:
        message = f"its keys are those of line {table.lines[first[cell[row]]]}. Keep one row for each set of keys."
        raise DataError(message, Location(table.file, int(table.lines[row])))
    figures.ravel()[cells] = table.figures
    return keys, figures
