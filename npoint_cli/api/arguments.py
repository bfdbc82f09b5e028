"""The types of the API's arguments."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from npoint_cli.basis.load import BasisSource
from npoint_cli.basis.stress import StressSource

Data: TypeAlias = pd.DataFrame | str | Path
Book: TypeAlias = Data | Sequence[Data]
Runs: TypeAlias = Data | Sequence[Data] | Mapping[str, Data]
Numbers = float | Sequence[float]
# 0.001 or "0.1%".
Rate = float | str
Vary = Mapping[str, Any] | None
Stresses = StressSource | Sequence[StressSource] | None
Bases = BasisSource | Sequence[BasisSource]
Names = str | Sequence[str]
LayoutSource = Mapping[str, Any] | str | Path | None
SettingsFile = Mapping[str, Any] | str | Path | None
Day = str | date | None
Output = str | Path | None
