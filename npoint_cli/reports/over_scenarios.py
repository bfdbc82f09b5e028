"""A valuation's mean and tails over its scenarios."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from npoint_cli.basis.model import SCENARIO_WEIGHT
from npoint_cli.basis.stress import UNSTRESSED
from npoint_cli.common.arrays import Sheet, sheet_of
from npoint_cli.outside.path_weights import warn_of_thin_tails
from npoint_cli.points.tails import Tail


def over_scenarios(sheet: Sheet, tails: Sequence[Tail]) -> Sheet:
    """From a row for each scenario. A tail is of the reserve, and each other item is its mean on those scenarios."""
    columns = [name for name in sheet if name != SCENARIO_WEIGHT]
    labels = columns[: columns.index("policies")]
    items = columns[columns.index("policies") :]
    alike: dict[tuple, list[int]] = {}
    for row, scenario in enumerate(sheet["scenario"]):
        label = {name: sheet[name][row] for name in labels} | {"scenario": ""}
        label["basis"] = label["basis"].replace(f" scenario={scenario}", "")
        alike.setdefault(tuple(label.items()), []).append(row)
    values = {name: np.asarray(sheet[name]) for name in items}
    statistics = []
    for key, rows in alike.items():
        weights = np.array(
            [sheet[SCENARIO_WEIGHT][row] for row in rows] if SCENARIO_WEIGHT in sheet else [1] * len(rows)
        )
        reserve = values["reserve"][rows]
        shares = {"mean": weights / weights.sum()}
        for tail in tails:
            shares[f"cte{tail.level:g}"] = tail.shares(reserve, weights)
            warn_of_thin_tails(tail, {tail.name("reserve"): reserve}, weights, "Use more scenarios.")
        for statistic, share in shares.items():
            figures = {name: float(share @ values[name][rows]) for name in items}
            statistics.append(dict(key) | {"scenario": statistic} | figures)
    if "change" in items:
        _measure_changes(statistics, labels)
    return sheet_of(statistics)


def _measure_changes(rows: Sequence[dict[str, Any]], labels: Sequence[str]) -> None:
    """Sets each `change` to the reserve less the unstressed one. A stress may bring other scenarios into a tail."""

    def key(row: dict[str, Any]) -> tuple:
        return tuple(row[name] for name in labels if name != "stress")

    unstressed = {key(row): row["reserve"] for row in rows if row["stress"] == UNSTRESSED}
    for row in rows:
        row["change"] = row["reserve"] - unstressed[key(row)]
