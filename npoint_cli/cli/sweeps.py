"""The options that multiply bases out, for `value`, `pocket` and `check` alike."""

import functools
from typing import Any

import click

from npoint_cli.basis.choice import WORDS
from npoint_cli.basis.interest import CURVE_KINDS
from npoint_cli.cli import options
from npoint_cli.cli.job import Job
from npoint_cli.tasks.bases import Sweeps, swept_bases


def _as_bases(function: options.Function) -> options.Function:
    @functools.wraps(function)
    def wrapper(
        job: Job,
        bases: tuple[str, ...],
        vary: tuple[str, ...],
        scenarios: str | None,
        curve: str | None,
        curve_unit: str | None,
        stress: tuple[str, ...],
        **rest: Any,
    ) -> Any:
        sweeps = Sweeps(vary, stress, scenarios, curve, curve_unit)
        return function(job, bases=swept_bases(bases, sweeps, rest["layout"]), **rest)

    return wrapper


# Goes below `options.inforce`, and turns the argument `bases` from paths into bases.
swept = options.section(
    "Multiplying the bases",
    click.option(
        "--vary",
        multiple=True,
        metavar="KEY=VALUES",
        help="Sweep a key: interest=1%:6%:0.5% or mortality.scale=90%,110%. Repeats.",
    ),
    click.option("--stress", multiple=True, metavar="FILE", help="Also apply each stress in this file. Repeats."),
    click.option(
        "--scenarios",
        metavar="FILE",
        help="An interest curve for each scenario: columns scenario, year, rate.",
    ),
    click.option("--curve", type=click.Choice(CURVE_KINDS), help="What the rates of --scenarios are. [default: spot]"),
    click.option("--curve-unit", type=click.Choice(WORDS["unit"]), help="The unit of their rates, if it is in doubt."),
    _as_bases,
)
