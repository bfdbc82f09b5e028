"""What may be asked of `pocket`, and which of its options go together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

from npoint_cli.basis.load import BasisFiles, BasisSource
from npoint_cli.basis.model import Basis
from npoint_cli.common import limits
from npoint_cli.common.errors import UsageError, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.inforce.keep import Keep
from npoint_cli.inforce.previous import PreviousPocket
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.inforce.reading.keep import read_keep
from npoint_cli.inforce.reading.previous import read_previous
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.points.methods import METHODS, method_named
from npoint_cli.points.rule import Choices
from npoint_cli.tasks.bases import OnSweptBases, is_monthly_by_default
from npoint_cli.tasks.inputs import Data, OnBook, open_pocket, settings, source
from npoint_cli.tasks.judging import WithTolerance
from npoint_cli.tasks.request import Whole, listed, names, number, option, output, text
from npoint_cli.tasks.runs import RUN_OPTIONS, OnRuns

DEFAULT_POINTS = 200
# Every other method is a formula.
REAL_POLICY_METHODS = ("calibrated", "attributes")
_FORMULA_CONSTANTS = ("centre", "c", "rotate", "exchange", "maturity_age", "gompertz_c", "max_rows")


@dataclass(kw_only=True)
class PocketRequest(OnBook, OnSweptBases, OnRuns, WithTolerance):
    method: str = option(text, "calibrated")
    # With none, a tolerance chooses the size.
    points: int | None = option(Whole(1, limits.POINTS_IN_GROUPS))
    # The pocket is exact on `fit` and `results`, and only reported on `basis` and `validate`.
    fit: Sequence[BasisSource] = option(settings, repeats=True)
    results: Sequence[Data] = option(source, repeats=True)
    flows: Sequence[Data] = option(source, repeats=True)
    validate: Sequence[Data] = option(source, repeats=True)
    cashflows: bool = option(bool, False)
    variables: Sequence[str] = names()
    amounts: Sequence[str] = names()
    # A file of IDs, or the IDs themselves.
    keep: Any = option()
    previous: Data | None = option(source)
    max_weight: float | None = option(number(1e-9))
    seed: int | None = option(Whole(0, limits.SEED))
    plot: str | None = output()
    moments: Sequence[Data] = option(source, repeats=True)
    max_rows: int | None = option(Whole(1))
    centre: float | None = option(number(0.01, 100))
    c: float | str | None = option(number(-10, 10, ["auto"]))
    rotate: float | str | None = option(number(-360, 360, ["auto"]))
    exchange: bool = option(bool, False)
    maturity_age: float | str | None = option(number(1, limits.AGE, ["mean", "lidstone"]))
    gompertz_c: float | None = option(number(1.01, 1.5))

    @property
    def is_formula(self) -> bool:
        return self.method not in REAL_POLICY_METHODS

    @property
    def for_another_model(self) -> bool:
        return bool(self.results or self.flows) or self.method == "attributes"

    @property
    def judged(self) -> bool:
        return bool(self.basis or self.validate)

    @property
    def has_page(self) -> bool:
        return bool(self.judged or self.results or self.flows)

    def read_settings(self) -> None:
        super().read_settings()
        _ = self.fitted_bases

    @property
    def charts(self) -> bool:
        return super().charts or bool(self.plot)

    def check(self) -> None:
        super().check()
        if bool(self.book) == bool(self.moments):
            raise UsageError(f"Give an in-force FILE, or {Option('moments', 'FILE')}, but not both.")
        if not self.judged:
            self.refuse_without(f"{Option('basis')} or {Option('validate')} to judge the pocket on", "tolerance")
        if not self.has_page:
            self.refuse_without(f"{Option('basis')} or {Option('results')} to report on", "report", "item")
        if not (self.results or self.flows or self.validate):
            self.refuse_without(f"{Option('results')} or {Option('flows')}", *RUN_OPTIONS)
        self.check_steps(bool(self.flows or self.time))
        if not self.basis:
            self.refuse_without(Option("basis"), "cashflows")
        if (self.points or 0) > limits.POINTS and not self.by:
            raise UsageError(
                f"{Option('points')} must be at most {limits.POINTS}, or {limits.POINTS_IN_GROUPS} with {Option('by')}."
            )
        self.check_runs()
        if self.is_formula:
            self._check_formula()
        else:
            self._check_real_policies()

    def _check_real_policies(self) -> None:
        if self.moments:
            raise UsageError(
                f"A calibrated pocket is made of real policies. With {Option('moments')}, name a formula: "
                f"{Option('method', 'corners')}."
            )
        self.refuse(Option("method", self.method), *_FORMULA_CONSTANTS)
        if self.method == "attributes":
            self.refuse(Option("method", "attributes"), "results", "flows")
        if self.for_another_model:
            self.refuse([*self.given("results", "flows"), Option("method", "attributes")][0], "basis", "fit", "rejects")
            return
        self.refuse_without(f"{Option('results')} in a calibrated pocket", "validate", "variables", "amounts")
        if self.keep is None and self.previous is None:
            self.refuse_without(f"{Option('results')}, {Option('keep')} or {Option('previous')}", "id_column")

    def _check_formula(self) -> None:
        method = method_named(self.method)
        if method is None:
            choices = [*REAL_POLICY_METHODS, *METHODS]
            raise UsageError(f"{Option('method', self.method)} is not known. {suggest(self.method, choices)}")
        allowed = {"max_rows", *method.options, *(["gompertz_c"] if self.maturity_age == "lidstone" else [])}
        reason = Option("method", method.name)
        self.refuse(reason, *(name for name in (*_FORMULA_CONSTANTS, "points") if name not in allowed))
        self.refuse(reason, "keep", "previous", "max_weight", "results", "flows", "validate", "scale", "seed")
        self.refuse(reason, "id_column")
        if self.points and self.points not in method.sizes:
            raise UsageError(f"{reason} takes {Option('points')} {some(sorted(method.sizes), 12)}.")
        if self.fit and ("centre" not in allowed or self.centre):
            raise UsageError(
                f"{Option('fit')} chooses {Option('centre', 'K')}: it needs a second-order formula, and no "
                f"{Option('centre')}."
            )
        if self.fit and self.max_rows:
            raise UsageError(
                f"{Option('fit')} adds a centre to every class, and does not go with {Option('max_rows')}."
            )
        if len(self.amounts) > 1:
            raise UsageError(f"A formula takes one {Option('amounts')}.")
        if self.moments:
            self.refuse(f"{Option('moments')}, which holds no policies", "basis", "fit", "by", "rejects")
        if len(self.fitted_bases) > 1:
            raise UsageError(f"A formula has one k, so it can {Option('fit')} only one basis.")

    @cached_property
    def fitted_files(self) -> BasisFiles:
        return BasisFiles(self.fit, self.layout.for_bases())

    @cached_property
    def fitted_bases(self) -> list[Basis]:
        return self.fitted_files.bases()

    def suit_bases_to(self, book: Binding) -> None:
        super().suit_bases_to(book)
        if is_monthly_by_default(self.fitted_bases, book):
            self.fitted_bases = self.fitted_files.bases(projection="monthly")

    @cached_property
    def kept(self) -> Keep | None:
        if isinstance(self.keep, str | PathLike):
            return read_keep(str(self.keep), self.layout, self.id_column)
        return None if self.keep is None else Keep(map(str, listed(self.keep)), str(Option("keep")))

    @cached_property
    def previous_pocket(self) -> PreviousPocket | None:
        if self.previous is None:
            return None
        layout = self.layout.foreign if self.for_another_model else self.layout
        return read_previous(open_pocket(self.previous, layout, self.id_column), self.id_column, self.scale)

    @property
    def size(self) -> int:
        """The points asked for; or else as many as an earlier pocket had, unless that was nearly the default."""
        earlier = len(self.previous_pocket.ids) if self.previous_pocket else DEFAULT_POINTS
        most = limits.POINTS_IN_GROUPS if self.by else limits.POINTS
        return self.points or (
            DEFAULT_POINTS if 0.9 * DEFAULT_POINTS <= earlier <= DEFAULT_POINTS else min(earlier, most)
        )

    @property
    def recipe(self) -> Recipe:
        method = method_named(self.method)
        assert method
        choices = Choices(self.points, self.centre, self.c, self.rotate, self.exchange)
        maturity_age = self.maturity_age or Recipe.maturity_age
        gompertz = self.gompertz_c or Recipe.gompertz
        return Recipe(method, choices, self.variables, maturity_age, gompertz, self.max_rows)
