"""The bases of a run, multiplied out by any sweeps, scenarios and stresses; and a book valued on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from npoint_cli.basis.capital import Aggregation, load_aggregation
from npoint_cli.basis.interest import CURVE_KINDS
from npoint_cli.basis.load import BasisFiles, BasisSource, Multiples
from npoint_cli.basis.model import Basis, decrements_of
from npoint_cli.basis.overlay import parse_variation
from npoint_cli.basis.published.choice import WORDS
from npoint_cli.basis.stress import Stress, StressSource, load_stresses
from npoint_cli.common.arrays import Array
from npoint_cli.common.declarations import Section, keyed, one_of, several, text
from npoint_cli.common.errors import UsageError, note, some
from npoint_cli.common.options import Option
from npoint_cli.files.settings import SettingsSource
from npoint_cli.inforce.reading.demands import BasisGuard, needs_of
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.reader import reduce_book
from npoint_cli.inforce.reading.units import has_policy_between_anniversaries
from npoint_cli.inforce.rows import BookFacts, Reducer
from npoint_cli.scenarios.variables import READINGS
from npoint_cli.tasks.inputs import BASES, SCENARIO_TABLE, SETTINGS, Data, Reading, WithSteps, open_data
from npoint_cli.tasks.request import option, switch
from npoint_cli.valuation.results import RequestedOutputs, ValuationResults
from npoint_cli.valuation.valuer import Valuer

if TYPE_CHECKING:
    from npoint_cli.run_off.reducer import RunOff


def _variable_reading(value: Any) -> tuple[str, str]:
    """Reads [NAME=]KIND: a variable's name, or "" for all, and how it is to be read."""
    name, _, reading = text(value).rpartition("=")
    return name.strip(), one_of(READINGS).read(reading.strip().removesuffix("s"))


basis_option = partial(option, BASES, meaning="A basis file, or a folder of them.")
read_as_option = partial(
    option,
    keyed(_variable_reading, "[NAME=]KIND", "A dict gives one for each variable."),
    "Read a scenario's variable as a rate, return, growth, level or deflator.",
    section=Section.READING,
)
_sweep_option = partial(option, section=Section.SWEEPS)


def is_monthly_by_default(bases: Sequence[Basis], *books: ReadingPlan) -> bool:
    """Whether a gross premium basis names no projection, and meets a policy between anniversaries."""
    is_open = any(assumptions.follows_the_book for basis in bases for assumptions in basis.every)
    return is_open and any(map(has_policy_between_anniversaries, books))


@dataclass(kw_only=True)
class OnBases(Reading):
    basis: Sequence[BasisSource] = basis_option()

    def require_basis(self) -> None:
        if not self.basis:
            raise UsageError(f"Give at least one basis, with {Option('basis')}.")

    @cached_property
    def basis_files(self) -> BasisFiles:
        return BasisFiles(self.basis, self.layout.for_bases())

    def bases_with(self, projection: str) -> list[Basis]:
        """The bases, with this projection for any on the gross premium method that names none."""
        return self.basis_files.bases(projection=projection)

    @cached_property
    def bases(self) -> list[Basis]:
        """As for a book on its anniversaries, until `suit_bases_to` has seen the book."""
        return self.bases_with("yearly")

    def suit_bases_to(self, book: ReadingPlan) -> None:
        """Gives the bases the projection that the book calls for."""
        if is_monthly_by_default(self.bases, book):
            self.bases = self.bases_with("monthly")

    def read_settings(self) -> None:
        self.layout = replace(self.layout, decrements=decrements_of(self.bases))


@dataclass(kw_only=True)
class OnSweptBases(OnBases, WithSteps):
    vary: Sequence[str] = _sweep_option(
        keyed(text, "KEY=VALUES", 'It is a dict, such as {"interest": ["2%", "3%"]}.'),
        "Sweep a key: interest=1%:6%:0.5% or mortality.scale=90%,110%.",
    )
    stress: Sequence[StressSource] = _sweep_option(several(SETTINGS), "Also apply each stress in this file.")
    scenarios: Data | None = _sweep_option(
        SCENARIO_TABLE, "Interest in each scenario, in any layout that the command `scenarios` reads."
    )
    curve: str | None = _sweep_option(one_of(CURVE_KINDS), "What the rates of {scenarios} are. The default is spot.")
    curve_unit: str | None = _sweep_option(one_of(WORDS["unit"]), "The unit of their rates, if it is in doubt.")
    row_0: str | None = _sweep_option(one_of(WORDS["row_0"]), "Whether a rate at time 0 is for the coming step.")
    read_as: Sequence[tuple[str, str]] = read_as_option()

    @property
    def reads_scenarios(self) -> bool:
        return self.scenarios is not None

    def check(self) -> None:
        if not self.basis:
            self.refuse_without(Option("basis"), "vary", "scenarios", "stress")
        if self.scenarios is None:
            self.refuse_without(Option("scenarios"), "curve", "curve_unit", "row_0", "read_as")

    def check_steps(self, has_flows: bool | None = None) -> None:
        """Refuses `per_year` where no file has steps. `has_flows` is None in a command that reads no flows."""
        if self.scenarios is None and not has_flows:
            flows = "" if has_flows is None else f"{Option('flows')} or {Option('time')}, or "
            self.refuse_without(f"{flows}{Option('scenarios')}", "per_year")

    @cached_property
    def stresses(self) -> list[Stress]:
        return load_stresses(self.stress, self.basis_files.declared)

    def bases_with(self, projection: str) -> list[Basis]:
        return self.basis_files.bases(self.multiples, projection)

    @cached_property
    def multiples(self) -> Multiples:
        variations = [parse_variation(text) for text in self.vary]
        stresses = self.stresses
        if self.scenarios is None:
            return Multiples(variations, stresses=stresses)
        # These are slow to import.
        from npoint_cli.scenarios.curves import CURVE_NAMES, CurveOptions, scenario_curves

        layout = self.layout
        table = open_data(self.scenarios, layout.secondary.reading, [*CURVE_NAMES, *layout.scenario_maps.values()])
        stated = CurveOptions(self.curve, self.curve_unit, self.row_0, dict(self.read_as), self.per_year, layout.as_at)
        curves, chances = scenario_curves(table, layout.scenario_maps, layout.ignored, stated)
        weights = self.scenario_weights(list(curves), table.name, chances)
        curves = {name: curve for name, curve in curves.items() if not weights or weights[name]}
        return Multiples(variations, curves, stresses, weights, self.is_stochastic)

    @property
    def is_stochastic(self) -> bool:
        """Whether the scenarios are summed up as one distribution, and do not each stand alone."""
        return False

    def scenario_weights(self, scenarios: list[str], file: str, chances: Array | None) -> dict[str, float]:
        """Empty where each scenario stands alone. `chances` are any that the file itself gives."""
        return {}


@dataclass(kw_only=True)
class WithCapital(OnSweptBases):
    aggregate: SettingsSource | None = _sweep_option(
        SETTINGS, "With {stress}, add a row for the capital, and any for the risk margin, by the rules in this file."
    )
    run_off: bool = switch("Give the policies in force, the reserve and each stress's cost in every future year.")

    def check(self) -> None:
        super().check()
        if not self.stress:
            self.refuse_without(Option("stress"), "aggregate")

    @cached_property
    def aggregation(self) -> Aggregation | None:
        if self.aggregate is None:
            return None
        of_the_market = [stress.name for stress in self.stresses if stress.is_of_the_market]
        return load_aggregation(self.aggregate, [stress.name for stress in self.stresses], of_the_market)

    @property
    def has_risk_margin(self) -> bool:
        return bool(self.aggregation and self.aggregation.risk_margin)

    def valuer(self, bases: Sequence[Basis], requested: RequestedOutputs) -> "Valuer | RunOff":
        """For one book. It has the run-off too, if that or the risk margin is wanted."""
        valuer = Valuer(bases, requested)
        if not (self.run_off or self.has_risk_margin):
            return valuer
        from npoint_cli.run_off.reducer import RunOff  # Numba is slow to import

        for basis in (basis for basis in bases if not all(assumptions.monthly for assumptions in basis.every)):
            raise UsageError(
                f"{Option('run_off', True) if self.run_off else 'A risk margin'} needs `method: gross_premium` and "
                f"`projection: monthly` for every product and rule of {basis.label}. Add those to the basis."
            )
        if self.aggregation and (hedged := self.aggregation.of_the_market):
            note(f"These are market risks, and are not in the run-off's capital or the risk margin: {some(hedged)}.")
        if self.aggregation and not self.run_off:
            unhedged = self.aggregation.unhedged
            bases = [basis for basis in bases if not basis.unstressed or basis.varied["stress"] in unhedged]
        return RunOff(valuer, bases, self.stresses, with_gross=self.run_off)

    def read_settings(self) -> None:
        super().read_settings()
        _ = self.aggregation


def value_book(
    grouping: Grouping, valuer: "Valuer | RunOff", also: Reducer | None = None
) -> tuple[ValuationResults, BookFacts]:
    """The valuer's results, and what the pass found. `also` is fed the same rows."""
    facts = reduce_book(grouping, needs_of(valuer.bases), [valuer, also], [BasisGuard(valuer.bases)])
    return valuer.finish(), facts
