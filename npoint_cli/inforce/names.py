"""The column that a heading names, and the code that a word stands for."""

from npoint_cli.files.formats.header import normal_name
from npoint_cli.inforce.columns import COLUMNS

# Any known header, as (the column that it is, its units to one of ours).
KNOWN_NAMES = {
    normal_name(alias): (name, units)
    for name, column in COLUMNS.items()
    for aliases, units in (
        (f"{name} {column.aliases} {column.fallbacks}", 1),
        (column.in_months, 12),
        (column.in_percent, 100),
    )
    for alias in aliases.split()
}
FALLBACK_NAMES = {
    normal_name(alias) for column in COLUMNS.values() for alias in f"{column.fallbacks} {column.in_percent}".split()
}
# For each coded column: what its words mean, and how to describe them.
CODES = {
    name: ({normal_name(word): code for code, words in codes.words.items() for word in words.split()}, codes.choices)
    for name, column in COLUMNS.items()
    if (codes := column.codes)
}


def usual_meaning(header: str) -> str:
    """The in-force column that a header usually names, or "" if none."""
    return KNOWN_NAMES.get(normal_name(header), ("", 1))[0]


def usual_units(header: str) -> int:
    """12 if the header is a usual name for a column in months, and otherwise 1."""
    return KNOWN_NAMES.get(normal_name(header), ("", 1))[1]


def code_of(column: str, word: str) -> int | None:
    """The code that a word stands for in one of our columns, or None."""
    if CODES[column][1][0].isdigit():  # 1.2 must not lose its point and become 12
        word = word.removesuffix(".0").replace(".", "point").replace(",", "comma")
    return CODES[column][0].get(normal_name(word))


def code_word(column: str, code: int) -> str:
    """One spelling of a code."""
    return next(word for word in (*CODES[column][1], "U") if code_of(column, word) == code)
