"""Explain the change in a book, and in its reserve, between two extracts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from npoint_cli.basis.load import BasisFiles, BasisSource
from npoint_cli.basis.model import Basis, Context, decrements_of
from npoint_cli.common import limits
from npoint_cli.common.declarations import OUTPUT_OF_ROWS
from npoint_cli.common.errors import Location, UsageError, counted, listing_refusals, note, some, warn
from npoint_cli.common.options import Option
from npoint_cli.inforce.reading.demands import exchange_rates_of
from npoint_cli.inforce.reading.whole_extract import read_snapshot
from npoint_cli.movement.analysis import VANISHED, Movement, analyse, exceptions_of
from npoint_cli.movement.matching import match
from npoint_cli.movement.reserves import Bases
from npoint_cli.movement.rolling import Period
from npoint_cli.reports import movement as reports
from npoint_cli.reports.movement import movement_page, waterfall
from npoint_cli.tasks.bases import basis_option, is_monthly_by_default
from npoint_cli.tasks.inputs import BASIS, Data, Extract, OverPeriod, book_option
from npoint_cli.tasks.outputs import Drawing, Outcome, Page, is_page
from npoint_cli.tasks.request import by_option, option, plot_option, report_option, switch, task

_POLICIES_NAMED = 5
# More than this share of a book leaves in one period only in a mass lapse or a transfer.
_MOST_VANISHING = 0.5


@dataclass(kw_only=True)
class MovementRequest(OverPeriod):
    opening: Sequence[Data] = book_option(meaning="The extract at {from_}.")
    closing: Sequence[Data] = book_option(meaning="The extract at {as_at}.")
    basis: Sequence[BasisSource] = basis_option(
        meaning="The basis at the opening date. With none, only the data are reconciled."
    )
    closing_basis: BasisSource | None = option(BASIS, "The basis at the closing date. By default, it is the same.")
    by: Sequence[str] = by_option()
    per_policy: bool = switch("Give a row for each policy, with its kind of movement and its steps.")
    exceptions: str | None = option(OUTPUT_OF_ROWS, "List here the policies that a person should look into.")
    report: str | None = report_option()
    plot: str | None = plot_option()

    @property
    def has_page(self) -> bool:
        return True

    def check(self) -> None:
        if not (self.opening and self.closing):
            raise UsageError("Give the opening extract and the closing one.")
        self.dates(limits.MOVEMENT_YEARS)
        if not self.basis:
            self.refuse_without(Option("basis"), "closing_basis")

    @cached_property
    def _files(self) -> tuple[BasisFiles, BasisFiles]:
        """Those of the opening basis and the closing one, each at its own date."""
        closing = [self.closing_basis] if self.closing_basis else self.basis
        return _one_basis(self.basis, self.opening_layout.for_bases()), _one_basis(closing, self.layout.for_bases())

    def bases_with(self, projection: str) -> Bases | None:
        """The two bases. If they differ, the contracts stay priced on the opening one throughout."""
        if not self.basis:
            return None
        opening_files, closing_files = self._files
        opening, closing = (files.bases(projection=projection)[0] for files in self._files)
        if self.closing_basis or [a.interest for a in opening.every] != [a.interest for a in closing.every]:
            (name,) = opening_files.documents
            on_opening_curve = replace(self.layout.for_bases(), curve_date=self.from_)
            contract = _one_basis(self.basis, on_opening_curve).contract(name)
            (closing,) = closing_files.bases(projection=projection, priced_on=contract)
            (opening,) = opening_files.bases(projection=projection, priced_on=opening_files.contract(name))
        exchange_rates_of([opening, closing])
        return Bases.of(opening, closing, Period(*self.dates()))

    @cached_property
    def bases(self) -> Bases | None:
        """As for extracts that are on their anniversaries."""
        return self.bases_with("yearly")

    def read_settings(self) -> None:
        decrements = decrements_of([self.bases.opening, self.bases.closing] if self.bases else [])
        self.layout = replace(self.layout, decrements=decrements)


def _one_basis(sources: Sequence[BasisSource], context: Context) -> BasisFiles:
    files = BasisFiles(sources, context)
    if len(files.documents) > 1:
        raise UsageError(f"A movement starts from one basis. Give the one at its end with {Option('closing_basis')}.")
    return files


def _holds_unstated_contract(basis: Basis) -> bool:
    return any(
        assumptions.has_contract_basis and assumptions.pays_on_surrender and "contract_basis" not in assumptions.stated
        for assumptions in basis.every
    )


def _tell(movement: Movement, exceptions: int, request: MovementRequest) -> None:
    closing = movement.closing
    if not movement.opening.is_dated and "entry_age" in movement.opening.policies:
        note(
            f"With no issue dates, ages and durations are moved on by the period of {movement.period.months:.4g} "
            "months."
        )
    vanished = int((movement.kind == VANISHED).sum())
    if not closing.has_statuses:
        note(
            f"{closing.file} has no status, so deaths and lapses cannot be told apart. The "
            f"{counted(vanished, 'policy', 'policies')} that left before maturity are in other_exits. If it has a "
            f"status, name it with {Option('map', 'COLUMN', key='status')}."
        )
    if vanished > max(_MOST_VANISHING * len(movement.opening.ids), 1):
        warn(
            f"{vanished:,} of the {len(movement.opening.ids):,} policies of {movement.opening.file} are not here, and "
            "have no record of an exit. Check that this extract is whole.",
            Location(closing.file),
        )
    if exceptions and not request.exceptions:
        note(
            f"{counted(exceptions, 'exception needs', 'exceptions need')} looking into. "
            f"{Option('exceptions', 'FILE')} lists them."
        )
    if movement.reserve and (share := reports.unexplained_share(movement)) > reports.UNEXPLAINED_LIMIT:
        unexplained = movement.reserve["unexplained"]
        rows = reports.largest(unexplained, _POLICIES_NAMED)
        ids = reports.policy_ids(movement).take(rows).to_pylist()
        causes = some(f"{policy} ({amount:,.2f})" for policy, amount in zip(ids, unexplained[rows], strict=True))
        warn(
            f"{unexplained.sum():,.2f} of the movement is unexplained. That is {100 * share:.2g}% of the reserve, and "
            f"over the limit of {100 * reports.UNEXPLAINED_LIMIT:g}%. The largest parts are from {causes}. "
            f"{Option('per_policy', True)} gives each policy's steps."
        )


@task("opening", "closing", "basis")
def movement(request: MovementRequest) -> Outcome:
    r"""Explain the change in a book, and in its reserve, between two extracts that are matched by policy_id.

    Returns
    -------
    A row for each group and step: step, policies, sum_assured, annuity and reserve. With {per_policy}, a row for each
    policy: policy_id, movement, and a column for each step in its reserve.

    Examples
    --------
    $ npoint movement sample_data/extract_2025-09-30.csv sample_data/extract_2025-12-31.csv \
        --from 2025-09-30 --as-at 2025-12-31 --layout configs/layouts/extract.yaml -b configs/office/monthly.yaml
    >>> opening = pd.DataFrame({"policy_id": ["A", "B"], "product": "annuity", "age": 70, "annuity": 1000})
    >>> steps = api.movement(opening, opening[:1], from_="2025-09-30", as_at="2025-12-31")
    >>> steps.set_index("step").annuity[["opening", "other_exits", "closing"]].tolist()
    [2000.0, -1000.0, 1000.0]
    """
    period = Period(*request.dates())
    request.read_settings()
    bases = request.bases
    books = Extract(request.opening, request.opening_layout).open(), Extract(request.closing, request.layout).open()
    if bases and is_monthly_by_default([bases.opening, bases.closing], *books):
        bases = request.bases_with("monthly")
    opening_bases = [bases.opening] if bases else []
    closing_bases = [bases.opening, bases.closing] if bases else []
    with listing_refusals():
        opening = read_snapshot(books[0], request.by, opening_bases)
        closing = read_snapshot(books[1], request.by, closing_bases)
        matches = match(opening, closing)
    analysis = analyse(opening, closing, matches, period, bases)
    if bases and _holds_unstated_contract(bases.closing):
        note(
            "Surrender values stay on the opening basis's interest and mortality. For a valuation to give this closing "
            "reserve, name the opening basis as the closing one's `contract_basis`."
        )
    exceptions = exceptions_of(analysis)
    _tell(analysis, len(exceptions["policy_id"]), request)

    sheet = reports.movement_sheet(analysis, request.by)
    outcome = Outcome(reports.movement_by_policy(analysis, request.by) if request.per_policy else sheet)
    if request.exceptions:
        outcome.files[request.exceptions] = exceptions
    if request.plot:
        outcome.files[request.plot] = Drawing(waterfall(sheet))
    if request.report:
        described = {"opening basis": bases.opening, "closing basis": bases.closing} if bases else {}
        is_html = is_page(request.report)
        outcome.files[request.report] = (
            Page(partial(movement_page, analysis, request.by, exceptions, described)) if is_html else sheet
        )
    return outcome
