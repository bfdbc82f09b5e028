"""The Python API: every command, on pandas frames.

Bad or ambiguous data raises DataError, bad arguments UsageError, and a broken tolerance ToleranceError. A doubt that is
only a guess gives an NpointWarning. The examples take `pd` for pandas, and the files that `npoint example .` writes.
"""

from npoint_cli.api.functions import function_of
from npoint_cli.common.errors import DataError, NpointWarning, ToleranceError, UsageError
from npoint_cli.tasks.catalogue import FUNCTIONS, task_called

# Editors and type checkers read these from __init__.pyi, which `make docs` writes.
globals().update({name: function_of(task_called(name)) for name in FUNCTIONS})

__all__ = ["DataError", "NpointWarning", "ToleranceError", "UsageError", *FUNCTIONS]
