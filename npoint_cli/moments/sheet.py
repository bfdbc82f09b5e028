"""Moments in files: as rows of a group's columns, `statistic` and `value`; or as totals by class."""

import itertools
from collections.abc import Sequence

import numpy as np

from npoint_cli.common import limits
from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import DataError, Location, some
from npoint_cli.common.options import Command, Option
from npoint_cli.files.batch import Kind
from npoint_cli.files.output.cells import uninert
from npoint_cli.files.table import Table
from npoint_cli.files.whole import Columns, read_columns
from npoint_cli.inforce.rows import label_columns
from npoint_cli.moments.tally import GroupMoments, Tally
from npoint_cli.points.moments import Moments, Powers, PowerSums, powers_to

HEADERS = ("statistic", "value")
# Perks's constants for an endowment office, where they are known and the moments behind them are not.
ENDOWMENT_CONSTANTS = ("endowment:r", "endowment:rho", "endowment:rho2")


def _factors(names: Sequence[str], powers: Powers) -> list[str]:
    return [name if power == 1 else f"{name}^{power}" for name, power in zip(names, powers, strict=True) if power]


def statistic_name(names: Sequence[str], powers: Powers) -> str:
    """The name of a standardised moment, such as r:age*age*duration."""
    return "r:" + "*".join(_factors(names, powers))


def _listed(order: int, variables: int) -> list[Powers]:
    """The standardised moments that are not 0 or 1 by definition."""
    return [
        exponents
        for exponents in powers_to(order, variables)
        if sum(exponents) > 1 and not max(exponents) == sum(exponents) == 2
    ]


def moments_sheet(moments: GroupMoments) -> Sheet:
    names = moments.variables
    listed = _listed(moments.order, len(moments.variables))
    statistics = [
        "total",
        *(f"mean:{name}" for name in names),
        *(f"sd:{name}" for name in names if moments.order > 1),
    ]
    statistics += [statistic_name(names, exponents) for exponents in listed]
    values = [
        [m.total, *m.mean, *(m.sd if moments.order > 1 else ()), *(m.r(*exponents) for exponents in listed)]
        for m in moments.groups.values()
    ]
    labels = [label for label in moments.groups for _ in statistics]
    return label_columns(moments.by, labels, HEADERS) | {
        "statistic": statistics * len(values),
        "value": np.ravel(values),
    }


def _group_moments(rows: Columns, names: list[str], spellings: dict[str, Powers]) -> Moments:
    """A spread that is not given is held as NaN, and a formula that needs it says so."""
    keys = [spellings.get(text, text) for text in rows["statistic"]]
    known = {"total", *ENDOWMENT_CONSTANTS, *(f"{kind}:{name}" for kind in ("mean", "sd") for name in names)}
    strange = np.array([isinstance(key, str) and key not in known for key in keys])
    rows.refuse(
        strange,
        "statistic",
        f"{{}} is not a statistic of the variables that have a mean here. See {Command('moments')}.",
    )
    rows.refuse(
        np.array([key in keys[:position] for position, key in enumerate(keys)]),
        "statistic",
        "{} is repeated. To merge parts of a book, give each its own file.",
    )
    spread = np.array([str(key).startswith("sd:") for key in keys])
    rows.refuse(spread & (rows["value"] < 0), "value", "{} is negative, and a standard deviation cannot be.")
    correlation = np.array([isinstance(key, tuple) and sum(key) == 2 for key in keys])
    rows.refuse(
        correlation & (np.abs(rows["value"]) > 1 + 1e-9),
        "value",
        "{} is outside -1 to 1, and a correlation cannot be.",
    )
    stated = dict(zip(keys, rows["value"].tolist(), strict=True))
    for name in ("total", *(f"mean:{name}" for name in names)):
        if name not in stated:
            raise DataError(f"this group has no {name}. Add that row.", Location(rows.file, rows.lines[0]))
    rows.refuse(
        (rows["statistic"] == "total") & (rows["value"] <= 0),
        "value",
        "the total is {}, and must be positive.",
    )
    mean, sd = (np.array([stated.get(f"{kind}:{name}", np.nan) for name in names]) for kind in ("mean", "sd"))
    standard = {key: value for key, value in stated.items() if isinstance(key, tuple)}
    constants = {key.partition(":")[2]: stated[key] for key in ENDOWMENT_CONSTANTS if key in stated}
    return Moments(stated["total"], mean, sd, standard, constants)


def _powers_named(text: str, names: list[str]) -> Powers | None:
    powers = dict.fromkeys(names, 0)
    for factor in text.removeprefix("r:").split("*"):
        name, _, power = (factor, "", "1") if factor in names else factor.rpartition("^")
        if name not in names or not power.isdecimal():
            return None
        powers[name] += int(power)
    return tuple(powers.values()) if text.startswith("r:") and sum(powers.values()) <= limits.ORDER else None


def read_moments(table: Table) -> GroupMoments:
    """The moments in a file that `moments_sheet` wrote, or that was typed in its form."""
    wanted = {
        "statistic": (table.column("statistic"), Kind.CODE),
        "value": (table.column("value"), Kind.NUMBER),
    }
    by = {index: name for index, name in enumerate(table.header) if index not in dict(wanted.values()) and name}
    rows = read_columns(table, wanted | {f"by {index}": (index, Kind.CODE) for index in by})
    names = list(dict.fromkeys(text[5:] for text in rows["statistic"] if text.startswith("mean:")))
    if not names:
        raise DataError(f"no row gives a mean. Make this file with {Command('moments')}.", Location(table.name))
    spellings = {text: powers for text in set(rows["statistic"]) if (powers := _powers_named(text, names))}
    keys = [f"by {index}" for index in by]
    rows.values |= {key: np.array([uninert(text) for text in rows[key]], object) for key in keys}
    groups = {label: _group_moments(held, names, spellings) for label, held in rows.split(keys).items()}
    return GroupMoments(table.name, list(by.values()), names, _complete_order(list(groups.values())), groups)


def _complete_order(groups: Sequence[Moments]) -> int:
    """The highest order to which every moment is given."""
    if any(np.isnan(moments.sd).any() for moments in groups):
        return 1
    for order in itertools.count(2):
        if any(exponents not in m.standard for m in groups for exponents in _listed(order, len(m.mean))):
            return order - 1
    raise AssertionError


def merged(parts: Sequence[GroupMoments]) -> GroupMoments:
    """The moments of a whole book from those of its parts, to the highest order that all of them give."""
    first = parts[0]
    order = min(part.order for part in parts)
    if len(parts) == 1:
        return first
    tally = Tally()
    for part in parts:
        if (sorted(part.variables), sorted(part.by)) != (sorted(first.variables), sorted(first.by)):
            raise DataError(
                f"{part.origin} has {some([*part.by, *part.variables], 9)}, but {first.origin} has "
                f"{some([*first.by, *first.variables], 9)}. Make each with the same {Option('variables')} and "
                f"{Option('by')}.",
                Location(part.origin),
            )
        if part.order < 2:
            raise DataError(
                f"{part.origin} lacks some moments of order 2, so it cannot be merged. Make it with "
                f"{Option('order', 2)} or more.",
                Location(part.origin),
            )
        groups = [
            moments.of([part.variables.index(name) for name in first.variables]) for moments in part.groups.values()
        ]
        labels = [tuple(label[part.by.index(name)] for name in first.by) for label in part.groups]
        tally.add(labels, PowerSums.from_moments(groups, powers_to(order, len(first.variables))))
    whole = {label: moments for label, moments in tally.moments().items() if moments}
    return GroupMoments(" + ".join(part.origin for part in parts), first.by, first.variables, order, whole)


# ---- Second-order moments from totals by entry age, by duration and by attained age (Joseph)
# var(x + t) = var x + var t + 2 cov(x, t), so no policy data is needed.


CLASSES = ("entry_age", "duration", "attained_age")


def from_class_totals(tables: Sequence[Table], amount: str) -> GroupMoments:
    """Each row gives the amount at one value of one of the three; the other two are blank or absent."""
    tally = Tally()
    origin = " + ".join(table.name for table in tables)
    for table in tables:
        held = [name for name in CLASSES if table.matches(name)] or [CLASSES[0]]
        rows = read_columns(table, {name: (table.column(name), Kind.NUMBER) for name in (*held, amount)}, held)
        given = ~np.isnan([rows[name] for name in held])
        rows.refuse(given.sum(axis=0) != 1, amount, f"give this total exactly one of {', '.join(CLASSES)}.")
        rows.refuse(rows[amount] < 0, amount, "{} is negative. Correct it.")
        values = np.nansum([rows[name] for name in held], axis=0)
        tally.add(
            [(name,) for name in held],
            PowerSums.of([values], rows[amount], given.argmax(axis=0), len(held), powers_to(2, 1)),
        )
    by_label_moments = tally.moments()
    parts = [moments for name in CLASSES if (moments := by_label_moments.get((name,)))]
    if len(parts) < len(CLASSES):
        raise DataError(
            f"totals are needed by each of {', '.join(CLASSES)}. Add those that are missing.", Location(origin)
        )
    totals = [part.total for part in parts]
    if np.ptp(totals) > 1e-6 * totals[0]:
        raise DataError(
            f"the three sets of totals add to {', '.join(f'{t:,.2f}' for t in totals)}. They must cover the same "
            "policies.",
            Location(origin),
        )
    entry, duration, attained = (float(part.sd[0]) for part in parts)
    correlation = (attained**2 - entry**2 - duration**2) / (2 * entry * duration) if entry * duration else 0.0
    if abs(correlation) > 1 + 1e-9 or abs(parts[0].mean + parts[1].mean - parts[2].mean) > 1:
        raise DataError(
            "no book has these totals, since attained age must be entry age plus duration. Check them.",
            Location(origin),
        )
    means = np.r_[parts[0].mean, parts[1].mean]
    whole = Moments(totals[0], means, np.array([entry, duration]), {(1, 1): correlation})
    return GroupMoments(origin, [], list(CLASSES[:2]), 2, {(): whole}, amount)
