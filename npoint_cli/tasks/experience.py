"""Compare actual with expected claims, and scale a basis by the result."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from npoint_cli.basis.load import BasisSource
from npoint_cli.basis.model import Basis, decrements_of
from npoint_cli.common.declarations import COLUMN, NAME, OUTPUT, keyed, several, text
from npoint_cli.common.errors import UsageError, suggest
from npoint_cli.common.options import Option
from npoint_cli.experience.credibility import experience_sheet, priors_from, warn_of_no_claims
from npoint_cli.experience.expected import DEATH, DECREMENTS, LAPSE
from npoint_cli.experience.exposure import NAMES, Experience, StudyColumns, read_experience
from npoint_cli.experience.extract_study import Study, study_extract
from npoint_cli.experience.scaled_basis import scaled_basis
from npoint_cli.files.fields.numbers import parse_rate
from npoint_cli.tasks.bases import OnBases, basis_option
from npoint_cli.tasks.inputs import Data, OnBook, OverPeriod, book_option, from_option
from npoint_cli.tasks.outputs import Editable, Outcome
from npoint_cli.tasks.request import by_option, level_option, option, switch, task


def _claim_type(given: str | tuple[str, float]) -> tuple[str, float]:
    """COLUMN or COLUMN=WEIGHT; or the two as a pair."""
    name, weight = given if isinstance(given, tuple) else text(given).partition("=")[::2]
    try:
        share = parse_rate(str(weight) or "1", bare_below=1.001)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if not 0 <= share <= 1:
        raise ValueError(f"the weight of {name} must be from 0% to 100%, or the intervals would be too narrow.")
    return name, share


@dataclass(kw_only=True)
class Investigation(OnBook, OnBases, OverPeriod):
    book: Sequence[Data] = book_option(
        meaning="The exposure and claims; or with {from_}, an extract with status and exit_date.", called="study"
    )
    basis: Sequence[BasisSource] = basis_option(meaning="Take the expected rates from this basis, at each row's age.")
    from_: int | None = from_option("The book is an extract with status and exit_date. Study the days after this one.")
    decrement: str | None = option(
        NAME,
        "The exit that is studied: death, which is the default; lapse; or with {from_}, one that the basis declares.",
    )
    by: Sequence[str] = by_option()
    exposure: str = option(COLUMN, "The column of initial exposed to risk.", "exposure")
    claims: Sequence[tuple[str, float]] = option(
        keyed(_claim_type, "COLUMN[=WEIGHT]", "A dict gives the weight of each."),
        "A column of claims, with any weight, as in waivers=75%. The default is claims.",
    )
    expected_rate: str | None = option(COLUMN, "The column of expected rates. The default is expected_rate.")
    expected: str | None = option(COLUMN, "The column of expected claims, in place of rates. The default is expected.")
    amount: str | None = option(COLUMN, "Weight each row's exposure and claims by this column.")
    counts: bool = switch("The claims are numbers of claims, though they look like money.")
    prior: Sequence[str] = option(
        several(NAME), "gamma:SHAPE,RATE, beta:P,Q or estimate, which is the default.", metavar="PRIOR"
    )
    level: float = level_option()
    total: bool = switch("Add a row for all the groups together.", True)
    write_basis: str | None = option(OUTPUT, "Write the basis again, scaled by the credibility estimate.")

    def check(self) -> None:
        self.require_book()
        if self.from_ is not None:
            self.dates()
            self.refuse(Option("from_"), "claims", "expected_rate", "expected", "counts", "exposure")
        if self.expected:
            self.refuse(Option("expected"), "expected_rate")
        from_file = bool(self.basis) and isinstance(self.basis[0], str | Path) and Path(self.basis[0]).is_file()
        if len(self.bases) > 1 or (self.write_basis and not from_file):
            raise UsageError(f"Experience is compared with one basis, and {Option('write_basis')} needs it as a file.")
        if self.decrement not in (None, *DECREMENTS):
            known = [*DECREMENTS, *decrements_of(self.bases)]
            asked = Option("decrement", self.decrement)
            if self.decrement not in known:
                raise UsageError(f"{asked} is not known. {suggest(str(self.decrement), known)}")
            self.refuse(asked, "write_basis")
            if self.from_ is None:
                raise UsageError(f"{asked} is studied in an extract, so it needs {Option('from_', 'DATE')}.")


def _path_between(child: str, parent: str) -> str:
    target = Path(parent).resolve()
    try:
        return Path(os.path.relpath(target, Path(child).resolve().parent)).as_posix()
    except ValueError:  # on Windows, they are on different drives
        return target.as_posix()


def _investigated(request: Investigation, basis: Basis | None) -> Experience:
    if request.from_ is not None:
        study = Study(request.decrement or DEATH, *request.dates(), request.by, basis, request.amount)
        return study_extract(request.extract.open(), study)
    claims = dict(request.claims)
    columns = StudyColumns(
        request.exposure,
        claims,
        request.expected_rate,
        request.amount,
        request.counts,
        request.expected,
        request.decrement,
    )
    # Its rows are exposure, so those with a status of exit belong in it.
    extract = replace(request.extract, layout=request.layout.foreign)
    return read_experience(extract.open(*NAMES, columns.exposure, *claims), request.by, basis, columns)


@task("book", "basis")
def experience(request: Investigation) -> Outcome:
    """Compare actual with expected claims, with exact intervals and credibility.

    Returns
    -------
    A row for each group and prior: exposure, actual, expected, ratio, ratio_lower, ratio_upper, rate, prior, z,
    estimate, estimate_lower and estimate_upper.

    Examples
    --------
    $ npoint experience sample_data/experience.csv -b configs/assurances/cso-2017.yaml --by sex --prior gamma:100,100
    >>> study = pd.DataFrame({"exposure": [1000, 500], "claims": [12, 18], "expected_rate": [0.01, 0.03]})
    >>> api.experience(study).ratio.tolist()
    [1.2]
    """
    request.read_settings()
    basis = next(iter(request.bases), None)
    investigated = _investigated(request, basis)
    if basis and investigated.decrement == LAPSE and not any(any(assumptions.lapse) for assumptions in basis.every):
        raise UsageError(
            f"{basis.name} has no lapses to compare with. Give a basis with `lapse`, or drop {Option('basis')}."
        )
    warn_of_no_claims(investigated)
    priors = priors_from(request.prior, investigated)
    sheet = experience_sheet(investigated, priors, request.level, request.total)
    outcome = Outcome(sheet)
    if sheet.get("expected", [None])[-1] and (request.total or not request.by):
        actual, expected = (sheet[name][-1] for name in ("actual", "expected"))
        exits = (
            f"{request.decrement or 'claim'}s"
            if investigated.decrement in DECREMENTS
            else f"exits by {request.decrement}"
        )
        outcome.summary = [f"In all, the actual {exits} are {actual:,.10g}, against {expected:,.2f} expected."]
    if basis and request.write_basis:
        extends = _path_between(request.write_basis, str(request.basis[0]))
        text = scaled_basis(investigated, priors, basis, extends, request.from_ is not None)
        outcome.files[request.write_basis] = Editable(text)
    return outcome
