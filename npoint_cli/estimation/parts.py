"""Parts of the book: those that the pocket cannot see, and those where the doubt lies."""

from collections.abc import Iterator, Sequence

import numpy as np

from npoint_cli import tuning
from npoint_cli.arrays import Array, Sheet, sheet_of
from npoint_cli.errors import counted, quoted
from npoint_cli.pocket.aspects.roles import Role

_PARTS_LISTED = 10


def _classes(role: Role) -> Iterator[tuple[str, Array]]:
    """A category's levels; or a number's, if it has so few values that they may be codes."""
    attribute = role.attribute
    if attribute.labels is not None:
        yield from (
            (f"{attribute.name} = {quoted(label)}", attribute.values == code)
            for code, label in enumerate(attribute.labels)
        )
    elif len(np.unique(attribute.values[: tuning.ROLE_SAMPLE])) <= tuning.KNOTS:
        for value in np.unique(attribute.values[~np.isnan(attribute.values)])[: tuning.LEVELS]:
            yield f"{attribute.name} = {value:g}", attribute.values == value


def unseen_parts(roles: Sequence[Role], size: Array, known: Array) -> list[str]:
    """Each class with no known policy, and each sizeable range beyond them, the largest first."""
    parts, whole = [], size.sum() or 1
    for role in roles:
        name, values = role.attribute.name, role.attribute.values
        found = []
        if role.kind in ("category", "number"):
            found = [(words, rows, 0.0) for words, rows in _classes(role) if not rows[known].any()]
        if role.kind == "amount" and not np.nan_to_num(values[known]).any():
            found = [(f"{name} other than 0", np.nan_to_num(values) != 0, 0.0)]
        if role.kind == "number" and not found and np.isfinite(values[known]).any():
            low, high = np.nanmin(values[known]), np.nanmax(values[known])
            found = [(f"{name} under {low:g}", values < low, tuning.LEAST_UNSEEN_SHARE)]
            found += [(f"{name} over {high:g}", values > high, tuning.LEAST_UNSEEN_SHARE)]
        parts += [
            (share, words, int(rows.sum())) for words, rows, least in found if (share := size @ rows / whole) > least
        ]
    parts.sort(reverse=True)
    return [f"{words} ({counted(count, 'row')}, {100 * share:.2g}% of the book)" for share, words, count in parts]


def _thirds(role: Role) -> Iterator[tuple[str, Array]]:
    name, values = role.attribute.name, role.attribute.values
    if np.isfinite(values).any():
        low, high = np.nanquantile(values, [1 / 3, 2 / 3])
        yield f"{name} up to {low:.6g}", values <= low
        yield f"{name} over {high:.6g}", values > high


def doubt_by_part(roles: Sequence[Role], size: Array, fitted: Array, doubt: Array) -> Sheet:
    """The parts whose share of the leave-one-out variance most exceeds their share of the book. They overlap."""
    rows = []
    for role in (role for role in roles if role.kind in ("category", "number", "amount")):
        for words, members in list(_classes(role)) or _thirds(role):
            of_book, of_doubt = size @ members / (size.sum() or 1), doubt @ members[fitted] / (doubt.sum() or 1)
            row = {"part": words, "% of the book": round(100 * of_book), "% of the doubt": round(100 * of_doubt)}
            rows.append((of_doubt - of_book, row | {"policies run": int(members[fitted].sum())}))
    rows.sort(key=lambda pair: -pair[0])
    return sheet_of([row for excess, row in rows[:_PARTS_LISTED] if excess > 0])
