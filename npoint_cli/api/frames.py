"""Tables and curves that are given as frames, where a basis would name a file."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from npoint_cli.basis.interest import CURVE_KINDS
from npoint_cli.errors import UsageError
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


def with_frames_held(value: Any, key: str = "") -> Any:
    """A basis, or a list of them, with a name in the place of each frame."""
    if isinstance(value, pd.DataFrame | pd.Series) and key not in ("", "basis", "closing_basis", "fit"):
        if key == "interest":
            raise UsageError('Say what the rates are, as in {"interest": {"spot": curve}}; or "forward", or "par".')
        if key in ("lapse", "commission", "surrender_value", "share") and isinstance(value, pd.Series):
            return value.tolist()
        return held(value, key)
    if isinstance(value, Mapping):
        return {name: with_frames_held(entry, str(name)) for name, entry in value.items()}
    return [with_frames_held(entry, key) for entry in value] if isinstance(value, list | tuple) else value
