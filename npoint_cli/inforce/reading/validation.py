"""Checking an in-force file without valuing it, and saying how it was read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.common.errors import DataError
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.files.fields.numbers import plain
from npoint_cli.files.problems import Problems
from npoint_cli.inforce.columns import STATUSES
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reading.checks import Needs
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.identity import repeated_ids, trimmed
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.reader import Guard, scan_policies
from npoint_cli.inforce.rows import Rows
from npoint_cli.products import PRODUCTS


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
