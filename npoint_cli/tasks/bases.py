"""The bases of a run: those given, multiplied out by any sweeps, scenarios and stresses."""

from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli.basis.curves import SCENARIO_NAMES, load_scenarios
from npoint_cli.basis.load import BasisSource, load_bases
from npoint_cli.basis.model import Basis
from npoint_cli.basis.stress import StressSource, load_stresses
from npoint_cli.basis.sweep import parse_variation
from npoint_cli.errors import refuse_with
from npoint_cli.inforce.layout import Layout
from npoint_cli.tasks.inputs import Data, open_data


@dataclass(frozen=True)
class Sweeps:
    # Each as KEY=VALUES.
    vary: Sequence[str] = ()
    stress: Sequence[StressSource] = ()
    scenarios: Data | None = None
    curve: str | None = None
    curve_unit: str | None = None


def swept_bases(sources: Sequence[BasisSource], sweeps: Sweeps, layout: Layout) -> list[Basis]:
    if not sources:
        refuse_with("no -b", vary=sweeps.vary, scenarios=bool(sweeps.scenarios), stress=sweeps.stress)
    if not sweeps.scenarios:
        refuse_with("no --scenarios", curve=sweeps.curve, curve_unit=sweeps.curve_unit)
    variations, curves = [parse_variation(text) for text in sweeps.vary], None
    if sweeps.scenarios:
        table = open_data(sweeps.scenarios, layout.secondary.reading, SCENARIO_NAMES)
        curves = load_scenarios(table, sweeps.curve, sweeps.curve_unit)
    return load_bases(sources, variations, curves, layout.for_bases(), load_stresses(sweeps.stress))
