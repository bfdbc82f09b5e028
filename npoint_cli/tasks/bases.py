"""The bases of a run: those given, multiplied out by any sweeps, scenarios and stresses."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from npoint_cli.basis.interest import CURVE_KINDS
from npoint_cli.basis.load import BasisSource, load_bases
from npoint_cli.basis.model import Basis
from npoint_cli.basis.published.choice import WORDS
from npoint_cli.basis.published.curves import SCENARIO_NAMES, load_scenarios
from npoint_cli.basis.stress import StressSource, load_stresses
from npoint_cli.basis.sweep import parse_variation
from npoint_cli.errors import UsageError
from npoint_cli.options import Option
from npoint_cli.tasks.inputs import Data, Reading, open_data, settings, source
from npoint_cli.tasks.request import names, one_of, option


@dataclass(kw_only=True)
class OnBases(Reading):
    basis: Sequence[BasisSource] = option(settings, repeats=True)

    def require_basis(self) -> None:
        """Refuses a request with no basis."""
        if not self.basis:
            raise UsageError(f"Give at least one basis, with {Option('basis')}.")

    @cached_property
    def bases(self) -> list[Basis]:
        return load_bases(self.basis, context=self.layout.for_bases())


@dataclass(kw_only=True)
class OnSweptBases(OnBases):
    # Each as KEY=VALUES.
    vary: Sequence[str] = names()
    stress: Sequence[StressSource] = option(settings, repeats=True)
    scenarios: Data | None = option(source)
    curve: str | None = option(one_of(CURVE_KINDS))
    curve_unit: str | None = option(one_of(WORDS["unit"]))

    @property
    def reads_scenarios(self) -> bool:
        return self.scenarios is not None

    def check(self) -> None:
        if not self.basis:
            self.refuse_without(Option("basis"), "vary", "scenarios", "stress")
        if self.scenarios is None:
            self.refuse_without(Option("scenarios"), "curve", "curve_unit")

    @cached_property
    def bases(self) -> list[Basis]:
        variations = [parse_variation(text) for text in self.vary]
        stresses = load_stresses(self.stress)
        if self.scenarios is None:
            return load_bases(self.basis, variations, None, self.layout.for_bases(), stresses)
        table = open_data(self.scenarios, self.layout.secondary.reading, SCENARIO_NAMES)
        curves = load_scenarios(table, self.curve, self.curve_unit, self.layout.scenario_maps)
        weights = self.scenario_weights(list(curves), table.name)
        curves = {name: curve for name, curve in curves.items() if not weights or weights[name]}
        return load_bases(
            self.basis, variations, curves, self.layout.for_bases(), stresses, weights, self.is_stochastic
        )

    @property
    def is_stochastic(self) -> bool:
        """Whether the scenarios are summed up as one distribution, and do not each stand alone."""
        return False

    def scenario_weights(self, scenarios: list[str], file: str) -> dict[str, float]:
        """Empty where each scenario stands alone."""
        return {}
