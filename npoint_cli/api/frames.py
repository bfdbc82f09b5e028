"""Tables and curves that are given as frames, where a basis would name a file."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from npoint_cli.basis.interest import CURVE_KINDS
from npoint_cli.common.errors import UsageError, refuse
from npoint_cli.files import ledger
from npoint_cli.files.fields.numbers import unambiguous


def _as_csv(data: pd.DataFrame | pd.Series, key: str) -> bytes:
    """A Series is indexed by age, or for a curve by maturity. So is a frame, unless it has its usual index."""
    of_curve = key in CURVE_KINDS
    frame = (
        data.to_frame("rate" if data.name is None or of_curve else data.name) if isinstance(data, pd.Series) else data
    )
    is_usual = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
    has_own = any(str(name).casefold() in ("age", "year", "term", "maturity") for name in frame.columns)
    with_index = frame.index.names != [None] or not (has_own or (is_usual and frame is data))
    if frame.index.names == [None]:
        frame = frame.rename_axis("year" if of_curve else "age")
    return frame.to_csv(index=with_index, float_format=lambda value: unambiguous(float(value))).encode()


def held(data: pd.DataFrame | pd.Series, key: str) -> str:
    """The name under which it can be read, as a file is, until the call ends."""
    run = ledger.current.get()
    assert run
    name = f"<{key} {len(run.in_memory) + 1}>"
    run.in_memory[name] = _as_csv(data, key)
    return name


def _by_policy_year(rates: pd.Series, key: str) -> list[Any]:
    """A Series's rates, in the order of its index, which counts the policy years from 0 or 1."""
    index = rates.index
    years = index.sort_values() if pd.api.types.is_numeric_dtype(index) else pd.Index([])
    is_years = len(years) > 0 and years[0] in (0, 1) and (np.diff(years) == 1).all()
    # Sorting a frame by another column leaves its rows' old numbers in just such an order.
    may_be_row_numbers = is_years and years[0] == 0 and index.name is None and not index.is_monotonic_increasing
    if len(rates) > 1 and (may_be_row_numbers or not is_years):
        order = "the order of that index" if len(years) else "the order given"
        refuse(
            f"The index of `{key}` is not the policy years 1, 2, 3 and so on. Its rates would be taken for those "
            f"years, in {order}. Index it by every policy year, or give a list."
        )
    return (rates.sort_index() if len(years) else rates).tolist()


def with_frames_held(value: Any, key: str = "") -> Any:
    """A basis, or a list of them, with a name in the place of each frame."""
    if isinstance(value, pd.DataFrame | pd.Series) and key not in ("", "basis", "closing_basis", "fit"):
        if key == "interest":
            raise UsageError('Say what the rates are, as in {"interest": {"spot": curve}}; or "forward", or "par".')
        if key in ("lapse", "commission", "surrender_value", "share") and isinstance(value, pd.Series):
            return _by_policy_year(value, key)
        return held(value, key)
    if isinstance(value, Mapping):
        return {name: with_frames_held(entry, str(name)) for name, entry in value.items()}
    return [with_frames_held(entry, key) for entry in value] if isinstance(value, list | tuple) else value
