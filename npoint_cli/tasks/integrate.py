"""Integrate the values in a file, or a life function of a basis."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from npoint_cli.arrays import Sheet
from npoint_cli.basis.model import Basis
from npoint_cli.errors import UsageError, notes, refuse_with
from npoint_cli.files.batch import Kind
from npoint_cli.files.options import ReadOptions
from npoint_cli.files.whole import Columns, read_columns
from npoint_cli.integration import actuarial, tabulated
from npoint_cli.integration.rules import listing
from npoint_cli.products import SEXES
from npoint_cli.tasks.inputs import Data, open_data

_OF_FILE = ("x", "y", "slabs", "lives", "weights", "slope", "x2", "pad_zeros", "interest")
_OF_BASIS = ("function", "age", "age2", "age3", "sex", "sex2", "sex3", "duration", "term", "within_year", "step")


@dataclass(frozen=True)
class Integration:
    """Its names are those of the command's options."""

    file: Data | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    bases: Sequence[Basis] = ()
    rules: Sequence[str] = ()
    points: int | None = None
    # The file's columns.
    x: str | None = None
    y: str | None = None
    weights: str | None = None
    slope: str | None = None
    x2: str | None = None
    interest: float | None = None
    # What its values are, if not plain ordinates: totals from each x to the next, or the l of a life table.
    slabs: bool = False
    lives: bool = False
    pad_zeros: bool = False
    # The life function of a basis.
    function: str | None = None
    age: Sequence[int] = ()
    age2: int | None = None
    age3: int | None = None
    sex: str | None = None
    sex2: str | None = None
    sex3: str | None = None
    duration: int | None = None
    term: float | None = None
    step: float | None = None
    within_year: str | None = None
    # Something else that is wanted in place of an integral.
    list_rules: bool = False
    coefficients: bool = False
    hundred_deaths: bool = False

    def picked(self, names: Sequence[str]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}


def integrate(request: Integration) -> Sheet:
    if any(basis.rules or basis.overrides for basis in request.bases):
        notes.info("There is no book here, so a basis's products and rules are not used.")
    if request.list_rules:
        return listing(request.points)
    if request.coefficients:
        return _coefficients(request)
    if bool(request.file) == bool(request.bases):
        raise UsageError("Give a FILE with --x and --y, or -b BASIS with --age; or ask for --list or --coefficients.")
    return _from_file(request) if request.file else _from_basis(request)


def _coefficients(request: Integration) -> Sheet:
    rates = {rate for basis in request.bases for rate in basis.usual.interest.forwards}
    rates |= set() if request.interest is None else {request.interest}
    if not request.rules or len(rates) > 1:
        raise UsageError("--coefficients needs --rule NAME, and one flat rate: from --interest or from -b.")
    return actuarial.coefficients(request.rules, request.points, rates.pop() if rates else 0.0, request.step or 1.0)


def _read(request: Integration) -> Columns:
    assert request.file
    columns = {name: column for name, column in request.picked(("x", "y", "weights", "slope", "x2")).items() if column}
    table = open_data(request.file, request.reading, columns.values())
    wanted = {name: (table.column(column), Kind.NUMBER) for name, column in columns.items()}
    return read_columns(table, wanted, ["slope"])


def _from_file(request: Integration) -> Sheet:
    rules, points, interest = request.rules, request.points, request.interest or 0.0
    refuse_with("a FILE", **request.picked(_OF_BASIS))
    if not (request.x and request.y):
        raise UsageError("Name the columns of FILE with --x and --y.")
    if sum(map(bool, (request.slabs, request.lives, request.weights, request.x2))) > 1:
        raise UsageError("Choose one of --slabs, --lives, --weights and --x2.")
    if request.hundred_deaths:
        return _hundred_deaths(_read(request), request.pad_zeros)
    if request.x2:
        refuse_with("--x2", interest=request.interest, rule=[rule for rule in rules if rule != "burnside"])
        return tabulated.over_rectangle(_read(request))
    if request.weights:
        return tabulated.weighted_sum(_read(request), rules, points, interest)
    if not request.lives:
        return tabulated.integrate_values(_read(request), rules, points, interest, request.slabs, request.pad_zeros)
    if request.interest is None:
        raise UsageError("--lives needs --interest, which may be 0%.")
    return tabulated.integrate_lives(_read(request), rules, points, interest, request.pad_zeros)


def _hundred_deaths(rows: Columns, pad_zeros: bool) -> Sheet:
    rows = tabulated.checked_lives(rows.take(rows["x"] % 10 == 0), pad_zeros)
    rows.refuse(np.r_[False, np.diff(rows["x"]) != 10], "x", "there is a gap before {}. Give l at every tenth age.")
    return actuarial.hundred_deaths({int(age): rows["y"][n:] for n, age in enumerate(rows["x"]) if rows["y"][n]})


def _from_basis(request: Integration) -> Sheet:
    refuse_with("-b", **request.picked(_OF_FILE))
    sex, *sexes = (SEXES.index((each or "").upper()) for each in (request.sex, request.sex2, request.sex3))
    if request.hundred_deaths:
        if len(request.bases) > 1:
            raise UsageError("--hundred-deaths takes one basis.")
        return actuarial.hundred_deaths(actuarial.decennial_lives(request.bases[0], request.age, sex))
    if not request.age:
        raise UsageError("Give the age, as in --age 40.")
    question = actuarial.Question(
        request.function or "assurance",
        request.age,
        sex,
        [(age, other) for age, other in zip((request.age2, request.age3), sexes, strict=True) if age is not None],
        request.duration or 0,
        request.term,
        request.step,
        request.within_year or "uniform",
    )
    return actuarial.integrate_bases(request.bases, question, request.rules, request.points)
