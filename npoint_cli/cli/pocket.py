import math
from dataclasses import dataclass

from npoint_cli.basis.load import load_bases
from npoint_cli.basis.model import Basis
from npoint_cli.cli import options, pocket_options, sweeps
from npoint_cli.cli.job import Job, job_command
from npoint_cli.cli.pocket_options import Choosing, Formula, Judging, Making
from npoint_cli.cli.reporting import deliver, is_page
from npoint_cli.errors import UsageError, refuse_with, some, suggest
from npoint_cli.inforce.keep import Keep
from npoint_cli.inforce.layout import Layout
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.pocket.rows import PocketRows
from npoint_cli.points.methods import METHODS, method_named
from npoint_cli.points.rule import Choices
from npoint_cli.reports.pocket_charts import density
from npoint_cli.tasks.formula_pocket import FormulaPocket, MomentsPocket, pocket_from_book, pocket_from_moments
from npoint_cli.tasks.inforce_pocket import InforcePocket, inforce_pocket
from npoint_cli.tasks.inputs import Extract
from npoint_cli.tasks.study import REAL_POLICY_METHODS, Constraints, Reporting, Study


@job_command
@options.files(required=False)
@pocket_options.making
@pocket_options.choosing
@pocket_options.formula
@pocket_options.judging
@options.section("Reading files", options.rejects)
@options.inforce
@sweeps.swept
def pocket(
    job: Job,
    files: tuple[str, ...],
    making: Making,
    choosing: Choosing,
    formula: Formula,
    judging: Judging,
    bases: list[Basis],
    rejects: str | None,
    layout: Layout,
) -> None:
    """Shrink an in-force FILE to a pocket model office: a few weighted rows that stand in for it on any basis.

    \b
    Example:
      npoint pocket sample_data/mixed_book.csv -b configs/assurances --item reserve -o pocket.csv
      npoint pocket --moments sample_data/moments/king_50.csv --method corners --set product=whole_life
    """
    if bool(files) == bool(formula.moments):
        raise UsageError("Give an in-force FILE, or --moments FILE, but not both.")
    judged = bool(bases or judging.validate)
    if not judged:
        refuse_with("no -b or --validate to judge the pocket on", tolerance=judging.tolerance)
    if not (judged or choosing.results):
        refuse_with("no -b or --results to report on", report=judging.report, item=judging.items)
    job.reserve(judging.report)
    job.reserve_plot(judging.plot)
    fit = load_bases(making.fit, context=layout.for_bases())
    book = options.extract(job, files, layout, rejects) if files else None
    order = _Order(book, layout, making, choosing, formula, judging, fit, bases, rejects)
    study = order.of_real_policies() if making.method in REAL_POLICY_METHODS else order.by_formula()

    if isinstance(study.pocket, PocketRows) and job.form == "csv":
        job.file().write(study.pocket.text())
    else:
        job.write(study.pocket.sheet() if isinstance(study.pocket, PocketRows) else study.pocket or {}, guard=False)
    if study.report and judged and not judging.report:
        job.aside(study.report.sheet())
    deliver(job, study, judging.report, judging.tolerance, bool(judging.report or (judged and not job.quiet)))
    if judging.plot and study.subject:
        job.draw(density(study.subject.book, study.subject.pocket), judging.plot)


@dataclass(frozen=True)
class _Order:
    """The options, as one task's request. Those that the task would ignore are refused."""

    book: Extract | None
    layout: Layout
    making: Making
    choosing: Choosing
    formula: Formula
    judging: Judging
    fit: list[Basis]
    bases: list[Basis]
    rejects: str | None

    @property
    def reporting(self) -> Reporting:
        judging = self.judging
        return Reporting(judging.items, judging.tolerance, charts=is_page(judging.report) or bool(judging.plot))

    def of_real_policies(self) -> Study:
        making, choosing, validate = self.making, self.choosing, self.judging.validate
        if self.book is None:
            raise UsageError(
                "A calibrated pocket is made of real policies. With --moments, name a formula: --method corners."
            )
        refuse_with(f"--method {making.method}", **self.formula.constants())
        keep = Keep.read(choosing.keep, self.layout, choosing.id_name) if choosing.keep else None
        constraints = Constraints(making.points, keep, choosing.max_weight or math.inf, choosing.scale)
        if making.method == "attributes":
            refuse_with("--method attributes", results=choosing.results)
        elif not choosing.results:
            reason = "a calibrated pocket with no --results"
            refuse_with(reason, validate=validate, vars=making.variables, amount=making.amounts)
            return inforce_pocket(
                InforcePocket(self.book, making.by, constraints, self.fit, self.bases, self.reporting)
            )
        reason = "--results" if choosing.results else "--method attributes"
        refuse_with(reason, basis=self.bases, fit=self.fit, rejects=self.rejects)
        from npoint_cli.tasks.outside_pocket import OutsidePocket, outside_pocket  # slow to import

        request = OutsidePocket(
            book=self.book,
            results=choosing.results,
            validate=validate,
            by=making.by,
            constraints=constraints,
            id_name=choosing.id_name,
            variables=making.variables,
            amounts=making.amounts,
            reporting=self.reporting,
        )
        return outside_pocket(request)

    def by_formula(self) -> Study:
        making, choosing, recipe = self.making, self.choosing, self._recipe()
        refuse_with(
            f"--method {making.method}",
            id=choosing.id_name,
            keep=choosing.keep,
            max_weight=choosing.max_weight,
            results=choosing.results,
            validate=self.judging.validate,
            scale=choosing.scale,
        )
        if len(making.amounts) > 1:
            raise UsageError("A formula takes one --amount.")
        amount = making.amounts[0] if making.amounts else None
        if self.book is None:
            reason = "--moments, which holds no policies"
            refuse_with(reason, basis=self.bases, fit=self.fit, by=making.by, rejects=self.rejects)
            return pocket_from_moments(MomentsPocket(self.formula.moments, self.layout, recipe, amount))
        if len(self.fit) > 1:
            raise UsageError("A formula has one k, so it can --fit only one basis.")
        fit = self.fit[0] if self.fit else None
        return pocket_from_book(FormulaPocket(self.book, recipe, making.by, amount, fit, self.bases, self.reporting))

    def _recipe(self) -> Recipe:
        name, points, formula = self.making.method, self.making.points, self.formula
        method = method_named(name)
        if method is None:
            raise UsageError(f"--method {name} is not known. {suggest(name, [*REAL_POLICY_METHODS, *METHODS])}")
        allowed = {"max_rows", *method.options, *(["gompertz_c"] if formula.maturity_age == "lidstone" else [])}
        given = formula.constants() | {"points": points}
        refuse_with(f"--method {method.name}", **{key: given[key] for key in given if key not in allowed})
        if self.fit and ("centre" not in allowed or formula.centre):
            raise UsageError("--fit chooses --centre K: it needs a second-order formula, and no --centre.")
        if points and points not in method.sizes:
            raise UsageError(f"--method {method.name} takes --points {some(sorted(method.sizes), 12)}.")
        choices = Choices(points, formula.centre, formula.c, formula.rotate, formula.exchange)
        return Recipe(
            method,
            choices,
            self.making.variables,
            formula.maturity_age or "mean",
            formula.gompertz_c or 1.1,
            formula.max_rows,
        )
