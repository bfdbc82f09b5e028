"""Exposure, claims and expected claims, totalled by group from a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.arrays import Array, sum_by
from npoint_cli.basis.model import Basis
from npoint_cli.errors import DataError, notes
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.groups import Grouping, GroupNumbers, Label
from npoint_cli.products import FEMALE, MALE
from npoint_cli.valuation.survival import death_rates

NAMES = ("exposure", "claims", "deaths", "actual", "expected_rate", "expected")


@dataclass
class Experience:
    file: str
    by: Sequence[str]
    labels: list[Label]
    exposure: Array
    actual: Array
    # None where the file has no expected rates and there is no basis.
    expected: Array | None


def _basis_rates(binding: Binding, batch: Batch, basis: Basis) -> Array:
    """q at the whole age. A select basis needs the duration too."""
    assumptions, size = basis.usual, len(batch)
    columns = {name: np.floor(binding.number(batch, name)) for name in _life_columns(basis) if name != "sex"}
    for name, values in columns.items():
        batch.reject(~(values >= 0), binding.header(name), "is blank or negative. Correct it.")
    age, duration = columns["age"], columns.get("duration")
    sex = binding.code(batch, "sex") if assumptions.by_sex else np.zeros(size, np.int8)
    batch.reject(
        (sex != MALE) & (sex != FEMALE),
        binding.header("sex"),
        "is not stated, and the basis differs by sex. Give M or F.",
    )
    for number, mortality in enumerate(assumptions.mortality):
        table, selected = (
            mortality.coverage,
            np.zeros(size, bool) if duration is None else duration < mortality.select_period,
        )
        entry = age - (0 if duration is None else duration)
        outside = (age > table.last_age) | np.where(
            selected, (entry < table.first_entry_age) | (entry > table.last_entry_age), age < table.first_age
        )
        message = (
            f"is outside {table.table}, which has ages {table.first_age} to {table.last_age}. Correct it, "
            "or use another table."
        )
        batch.reject(outside & (sex == number), binding.header("age"), message)
    good, rates = ~batch.bad, np.zeros(size)
    rates[good] = death_rates(
        assumptions,
        sex[good],
        age[good].astype(int),
        1,
        None if duration is None else duration[good].astype(int),
    )[:, 0]
    return rates


def _life_columns(basis: Basis) -> list[str]:
    select = any(mortality.select for mortality in basis.usual.mortality)
    return ["age", *["sex"] * basis.usual.by_sex, *["duration"] * select]


def read_experience(
    binding: Binding,
    by: Sequence[str],
    basis: Basis | None,
    claim_types: Mapping[str, float],
    exposure: str,
    rate: str | None,
) -> Experience:
    table, grouping = binding.table, Grouping(binding, by)
    claims = {table.column(name): weight for name, weight in claim_types.items()} or {table.one_of(NAMES[1:4]): 1.0}
    exposed, lives = table.column(exposure), _life_columns(basis) if basis else []
    stated = next((table.column(name) for name in ([rate] if rate else NAMES[4:]) if rate or table.matches(name)), None)
    per_exposure = bool(rate or table.matches("expected_rate"))
    for name in lives:
        if not binding.has(name):
            raise binding.missing(name, "which the basis needs")
    if basis and stated is not None:
        if rate:
            raise DataError("Give the expected rates by --expected-rate or by -b, but not both.")
        notes.warning(f"{table.name}: {table.header[stated]} is not used, since a basis is given.")
        stated = None
    numeric = [(index, Kind.NUMBER) for index in (exposed, *claims)]
    numeric += [] if stated is None else [(stated, Kind.RATE)]

    def work(batch: Batch) -> tuple[list[Label], Array]:
        for index, kind in numeric:
            batch.reject(
                ~(batch.values[index, kind] >= 0),
                table.header[index],
                "is blank or negative. Write 0 for none.",
            )
        size, actual = (
            batch.values[exposed, Kind.NUMBER],
            np.sum([batch.values[index, Kind.NUMBER] * w for index, w in claims.items()], axis=0),
        )
        batch.reject(
            (size == 0) & (actual > 0),
            table.header[exposed],
            "is 0, but the row has claims. Correct one or the other.",
        )
        expected = size * _basis_rates(binding, batch, basis) if basis else np.zeros(len(batch))
        if stated is not None:
            values = batch.values[stated, Kind.RATE]
            batch.reject(
                (values > 1) & per_exposure,
                table.header[stated],
                lambda row: f"{values[row]:g} is over 1. Write it as {values[row]:g}% or as a fraction.",
            )
            expected = values * size if per_exposure else values
        good, group, labels = grouping.good_rows(batch, lambda bad: size[bad])
        return labels, np.array([sum_by(group, column[good], len(labels)) for column in (size, actual, expected)])

    requests = dict.fromkeys([*numeric, *binding.requests(lives), *grouping.requests])
    numbers = GroupNumbers()
    parts = [(numbers.of(labels), totals) for labels, totals in table.scan(list(requests), work)]
    labels, places = numbers.sorted()
    group, columns = (
        places[np.concatenate([part[0] for part in parts])],
        np.concatenate([part[1] for part in parts], axis=1),
    )
    size, actual, expected = (sum_by(group, column, len(labels)) for column in columns)
    return Experience(table.name, by, labels, size, actual, expected if basis or stated is not None else None)
