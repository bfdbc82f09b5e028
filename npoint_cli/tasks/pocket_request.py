"""What may be asked of `pocket`, and which of its options go together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from os import PathLike
from typing import Any

from npoint_cli.basis.load import BasisFiles, BasisSource
from npoint_cli.basis.model import Basis, decrements_of
from npoint_cli.common import limits
from npoint_cli.common.declarations import COLUMN, COLUMN_LIST, NAME, Section, ValueType, as_given, listed, whole
from npoint_cli.common.errors import UsageError, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.inforce.named_policies import Keep, PreviousPocket
from npoint_cli.inforce.reading.named_policies import read_keep, read_previous
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.points.methods import METHODS, method_named
from npoint_cli.points.rule import Choices
from npoint_cli.reports.accuracy import Tolerance
from npoint_cli.tasks.bases import OnSweptBases, basis_option, is_monthly_by_default
from npoint_cli.tasks.inputs import BOOK, TABLE, Data, OnBook, book_option, open_pocket
from npoint_cli.tasks.judging import cashflows_option, tolerance_option
from npoint_cli.tasks.request import number, option, plot_option, seed_option, switch
from npoint_cli.tasks.runs import RUN_OPTIONS, OnRuns, flows_option, results_option, validate_option

DEFAULT_POINTS = 200
# Every other method is a formula.
REAL_POLICY_METHODS = ("calibrated", "attributes")
_FORMULA_CONSTANTS = ("centre", "c", "rotate", "exchange", "maturity_age", "gompertz_c", "max_rows")


_choosing_option = partial(option, section=Section.CHOOSING)
_formula_option = partial(option, section=Section.FORMULA)


@dataclass(kw_only=True)
class PocketRequest(OnBook, OnSweptBases, OnRuns):
    book: Sequence[Data] = book_option(required=False)
    method: str = option(
        NAME,
        "calibrated, for real policies; attributes, for another model that has not been run; or a formula: "
        f"{', '.join(METHODS)}, or perks-1 to perks-20.",
        "calibrated",
    )
    points: int | None = option(
        whole(1, limits.POINTS_IN_GROUPS),
        f"The most rows: {DEFAULT_POINTS} by default, and up to {limits.POINTS:,}, or {limits.POINTS_IN_GROUPS:,} with "
        "{by}. Or the points of gauss, equal-weight or grid.",
    )
    fit: Sequence[BasisSource] = basis_option(meaning="Make the pocket exact on this basis too.")
    variables: Sequence[str] = option(
        COLUMN_LIST, "A formula's variables; or for another model, the attributes to use.", metavar="NAMES"
    )
    amounts: Sequence[str] = option(
        COLUMN_LIST, "For another model, the amount columns; with {moments}, what the total is."
    )

    results: Sequence[Data] = results_option(
        meaning="Another model's results for each policy, which the pocket is to match exactly.",
        section=Section.CHOOSING,
    )
    flows: Sequence[Data] = flows_option(section=Section.CHOOSING)
    keep: Any = _choosing_option(
        ValueType(
            as_given, "FILE", "str | Path | Sequence[str | int] | pd.Series", "It may also be the IDs themselves."
        ),
        "A file of the IDs of policies that must be in the pocket, each standing for itself.",
    )
    previous: Data | None = _choosing_option(
        TABLE,
        "Start from an earlier pocket's policies and weights, and change as little as accuracy allows.",
        metavar="POCKET",
    )
    max_weight: float = _choosing_option(number(1e-9, math.inf), "No weight may be larger than this.", math.inf)
    seed: int = seed_option(section=Section.CHOOSING)
    scale: str | None = _choosing_option(COLUMN, "Multiply this column by the weight, and add no weight column.")

    moments: Sequence[Data] = _formula_option(
        BOOK, "Build a formula's points from the result of the command `moments`, with no book. Several are merged."
    )
    max_rows: int | None = _formula_option(
        whole(1), "Merge classes, and give small ones fewer points, to fit so many rows."
    )
    centre: float | None = _formula_option(number(0.01, 100), "Add a centre point of weight 1 - 1/K.", metavar="K")
    c: float | str | None = _formula_option(number(-10, 10, ["auto"]), "The free constant of nine-point and normal.")
    rotate: float | str | None = _formula_option(
        number(-360, 360, ["auto"]),
        "Turn the axes of nine-point or normal by so many degrees; or with auto, to the best angle.",
        metavar="[DEGREES]",
    )
    exchange: bool = switch("Take the second solution of cross-kurtosis.", section=Section.FORMULA)
    maturity_age: float | str = _formula_option(
        number(1, limits.AGE, ["mean", "lidstone"]),
        "For the endowment formulae: an age, mean or lidstone.",
        Recipe.maturity_age,
        metavar="AGE",
    )
    gompertz_c: float = _formula_option(number(1.01, 1.5), "The c of Lidstone's Z-method.", Recipe.gompertz)

    basis: Sequence[BasisSource] = basis_option(
        meaning="Report the pocket's error on this basis, or folder of them.", section=Section.JUDGING
    )
    validate: Sequence[Data] = validate_option()
    cashflows: bool = cashflows_option()
    tolerance: Tolerance | None = tolerance_option(
        meaning="With {basis} or {validate}, find about the fewest points within this error, such as 0.1%. With "
        "{points}, a command exits 3 if it is broken."
    )
    plot: str | None = plot_option()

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
        self.layout = replace(self.layout, decrements=decrements_of([*self.bases, *self.fitted_bases]))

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

    def suit_bases_to(self, book: ReadingPlan) -> None:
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
        return Recipe(method, choices, self.variables, self.maturity_age, self.gompertz_c, self.max_rows)
