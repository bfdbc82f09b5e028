"""Every method on one book, ranked by its error in the reserve."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array, Sheet, sheet_of


class Trial(NamedTuple):
    method: str
    weights: Array
    # The pocket's total reserve on each basis.
    reserves: Array
    # The share of the sums assured, or of the annuities, that took another formula.
    fell_back: float = 0.0


def _percent(error: float, exact: float) -> float | None:
    return 100 * error / abs(exact) if exact else None if error else 0.0


def _row(trial: Trial, exact: Array, bases: Sequence[str]) -> dict[str, Any]:
    errors = trial.reserves - exact
    shares = [_percent(abs(error), true) for error, true in zip(errors, exact, strict=True)]
    worst = int(np.argmax([np.inf if share is None else share for share in shares]))
    changes = zip(bases[1:], errors[1:] - errors[0], exact[1:] - exact[0], strict=True)
    return {
        "method": trial.method,
        "points": len(trial.weights),
        "worst_error_pct": shares[worst],
        "worst_basis": bases[worst],
        "most_negative_weight": min(float(trial.weights.min()), 0.0),
        **{f"change_error_pct:{basis}": _percent(error, cost) for basis, error, cost in changes},
        "fell_back_pct": 100 * trial.fell_back,
    }


def _merit(row: dict[str, Any]) -> tuple[float, int]:
    error = row["worst_error_pct"]
    return np.inf if error is None else round(error, 9), row["points"]


def ranking(trials: Sequence[Trial], exact: Array, bases: Sequence[str]) -> Sheet:
    """A row for each method, from the best down."""
    rows = sorted((_row(trial, exact, bases) for trial in trials), key=_merit)
    return sheet_of([{"rank": rank} | row for rank, row in enumerate(rows, 1)])
