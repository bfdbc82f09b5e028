"""Compare actual with expected claims, and scale a basis by the result."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from npoint_cli.basis.model import Basis
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.files.fields.numbers import parse_rate
from npoint_cli.graduation.expected import DEATH, DECREMENTS, LAPSE
from npoint_cli.graduation.experience import experience_sheet, priors_from, warn_of_no_claims
from npoint_cli.graduation.exposure import NAMES, Experience, StudyColumns, read_experience
from npoint_cli.graduation.extract_study import Study, study_extract
from npoint_cli.graduation.scaled_basis import scaled_basis
from npoint_cli.tasks.bases import OnBases
from npoint_cli.tasks.inputs import OnBook
from npoint_cli.tasks.outcome import Editable, Outcome
from npoint_cli.tasks.period import OverPeriod
from npoint_cli.tasks.request import level, names, one_of, option, output, text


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
    decrement: str | None = option(one_of(DECREMENTS))
    by: Sequence[str] = names()
    exposure: str = option(text, "exposure")
    claims: Sequence[tuple[str, float]] = option(_claim_type, repeats=True)
    expected_rate: str | None = option(text)
    expected: str | None = option(text)
    amount: str | None = option(text)
    counts: bool = option(bool, False)
    prior: Sequence[str] = names()
    level: float = level()
    total: bool = option(bool, True)
    write_basis: str | None = output()

    def check(self) -> None:
        self.require_book()
        if self.from_ is not None:
            self.dates()
            self.refuse(Option("from_"), "claims", "expected_rate", "expected", "counts")
            if self.exposure != "exposure":
                self.refuse(Option("from_"), "exposure")
        if self.expected:
            self.refuse(Option("expected"), "expected_rate")
        from_file = bool(self.basis) and isinstance(self.basis[0], str | Path) and Path(self.basis[0]).is_file()
        if len(self.bases) > 1 or (self.write_basis and not from_file):
            raise UsageError(f"Experience is compared with one basis, and {Option('write_basis')} needs it as a file.")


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


def experience(request: Investigation) -> Outcome:
    """Compares actual with expected claims."""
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
    if "expected" in sheet and (request.total or not request.by):
        actual, expected = (sheet[name][-1] for name in ("actual", "expected"))
        outcome.summary = (
            [
                f"In all, the actual {request.decrement or 'claim'}s are {actual:,.10g}, against {expected:,.2f} "
                "expected."
            ]
            if expected
            else []
        )
    if basis and request.write_basis:
        extends = _path_between(request.write_basis, str(request.basis[0]))
        text = scaled_basis(investigated, priors, basis, extends, request.from_ is not None)
        outcome.files[request.write_basis] = Editable(text)
    return outcome
