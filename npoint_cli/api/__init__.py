"""The Python API: every command, on pandas frames.

Bad or ambiguous data raises DataError, bad arguments UsageError, and a broken tolerance ToleranceError. A doubt that is
only a guess gives an NpointWarning. The examples take `pd` for pandas, and the files that `npoint example .` writes.
"""

from npoint_cli.api.books import cash_flows, experience, lastsurvivor, moments, validate, value
from npoint_cli.api.economic import scenarios
from npoint_cli.api.pockets import check, compare, estimate, pocket
from npoint_cli.api.quarters import movement, run
from npoint_cli.api.series import graduate, integrate, interpolate, table_search, table_show
from npoint_cli.common.errors import DataError, NpointWarning, ToleranceError, UsageError

__all__ = [
    "DataError",
    "NpointWarning",
    "ToleranceError",
    "UsageError",
    "cash_flows",
    "check",
    "compare",
    "estimate",
    "experience",
    "graduate",
    "integrate",
    "interpolate",
    "lastsurvivor",
    "moments",
    "movement",
    "pocket",
    "run",
    "scenarios",
    "table_search",
    "table_show",
    "validate",
    "value",
]
