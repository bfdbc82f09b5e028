"""Parts of the book: those that the pocket cannot see, and those that give most of the variance."""

from collections.abc import Iterator, Sequence

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, Sheet, sheet_of
from npoint_cli.common.errors import counted, quoted, some, warn
from npoint_cli.common.options import Option
from npoint_cli.estimation.sums import KernelInputs
from npoint_cli.outside.pocket_runs import PocketRun
from npoint_cli.pocket.features.roles import Role

_PARTS_LISTED = 10
# With fewer, the residuals say too little for any bound to be trusted.
_FEWEST_POINTS = 20
# A part stands out if it has this many times its share of the variance, and that from several policies. Less is noise.
_STANDS_OUT = 2
_SEVERAL = 3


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
            yield f"{attribute.name} = {attribute.written(value)}", attribute.values == value


def unseen_parts(roles: Sequence[Role], size: Array, known: Array) -> list[str]:
    """Each class with no known policy, and each sizeable range beyond them, the largest first."""
    parts = []
    whole = size.sum() or 1
    for role in roles:
        name = role.attribute.name
        values = role.attribute.values
        unseen_classes = []
        if role.kind in ("category", "number"):
            unseen_classes = [(words, rows, 0.0) for words, rows in _classes(role) if not rows[known].any()]
        if role.kind == "amount" and not np.nan_to_num(values[known]).any():
            unseen_classes = [(f"{name} other than 0", np.nan_to_num(values) != 0, 0.0)]
        # A stress is not likely to go by a range of a number that has no bearing on the results, such as an agent's.
        if (
            role.kind == "number"
            and role.weight > tuning.NOISE_WEIGHT
            and not unseen_classes
            and np.isfinite(values[known]).any()
        ):
            low = np.nanmin(values[known])
            high = np.nanmax(values[known])
            unseen_classes = [(f"{name} under {role.attribute.written(low)}", values < low, tuning.LEAST_UNSEEN_SHARE)]
            unseen_classes += [
                (f"{name} over {role.attribute.written(high)}", values > high, tuning.LEAST_UNSEEN_SHARE)
            ]
        parts += [
            (share, words, int(rows.sum()))
            for words, rows, least in unseen_classes
            if (share := size @ rows / whole) > least
        ]
    parts.sort(reverse=True)
    return [f"{words} ({counted(count, 'row')}, {100 * share:.2g}% of the book)" for share, words, count in parts]


def _thirds(role: Role) -> Iterator[tuple[str, Array]]:
    name = role.attribute.name
    values = role.attribute.values
    if np.isfinite(values).any():
        low, high = np.nanquantile(values, [1 / 3, 2 / 3])
        yield f"{name} up to {role.attribute.written(low)}", values <= low
        yield f"{name} over {role.attribute.written(high)}", values > high


def variance_share_by_part(roles: Sequence[Role], size: Array, fitted: Array, variance_share: Array) -> Sheet:
    """The parts whose share of the leave-one-out variance most exceeds their share of the book. They overlap."""
    rows = []
    for role in (role for role in roles if role.kind in ("category", "number", "amount")):
        for words, members in list(_classes(role)) or _thirds(role):
            of_book = size @ members / (size.sum() or 1)
            of_variance = variance_share @ members[fitted] / (variance_share.sum() or 1)
            row = {"part": words, "% of the book": round(100 * of_book), "% of the variance": round(100 * of_variance)}
            member_shares = variance_share[members[fitted]]
            if of_variance > _STANDS_OUT * of_book and member_shares.sum() ** 2 >= _SEVERAL * (member_shares**2).sum():
                rows.append((of_variance - of_book, row | {"policies run": len(member_shares)}))
    rows.sort(key=lambda pair: -pair[0])
    return sheet_of([row for _, row in rows[:_PARTS_LISTED]])


def warn_of_blind_spots(roles: Sequence[Role], book: KernelInputs, runs: Sequence[PocketRun]) -> list[str]:
    """Says why a bound may not hold. Returns the parts of the book that no run covers."""
    fewest = min(runs, key=lambda run: len(run.rows))
    unseen = unseen_parts(roles, book.size, fewest.rows)
    if unseen:
        warn(
            f"No policy like these is in the pocket: {some(unseen)}. A stress that singles them out is missed, and "
            f"the bounds do not allow for it. Make the pocket with {Option('by')} or {Option('keep')}, or add some of "
            "them to the run."
        )
    if len(fewest.rows) < min(_FEWEST_POINTS, len(book.group)):
        warn(f"A bound from under {_FEWEST_POINTS} policies is not to be trusted. Use a larger pocket.")
    # A rare result may be nil for every policy that was run, and yet not for the book.
    in_base = {item.name for item in book.base}
    silent = list[str]()
    for run in runs:
        seen = {item.name for item, values in zip(run.items, run.values, strict=True) if values.any()}
        silent += [item.name for item in run.items if item.name in in_base - seen]
    if silent:
        warn(
            f"{some(dict.fromkeys(silent))}: nil for every policy in a run, but not in the base run. The pocket may "
            "be unable to see it. Check that the run has it."
        )
    return unseen
