"""Life insurance valuation by the n-point method. The Python API is `npoint_cli.api`."""

__version__ = "0.5.0"
