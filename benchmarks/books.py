"""The synthetic files that the speed benchmark reads: python -m benchmarks.books TABLE FOLDER ROWS."""

import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import yaml
from pyarrow import csv, parquet

from benchmarks import bare_loop, monthly, savings_model
from sample_data import extracts, generate

_PIECE = 500_000


def _save(path: Path, pieces: Callable[[], Iterable[pd.DataFrame]]) -> None:
    """pyarrow writes the same text as pandas, many times faster."""
    if path.exists():
        return
    with path.with_suffix(".part").open("wb") as file:
        for number, piece in enumerate(pieces()):
            file.write(b"" if number else (",".join(piece) + "\n").encode())
            options = csv.WriteOptions(include_header=False, quoting_style="none")
            csv.write_csv(pa.Table.from_pandas(piece, preserve_index=False), file, options)
    path.with_suffix(".part").rename(path)


def _mixed(rows: int, fractional: bool = False, make: Callable = generate.mixed_book) -> Iterable[pd.DataFrame]:
    for start in range(0, rows, _PIECE):
        yield make(min(_PIECE, rows - start), 100 + start, fractional, start + 1)


def _dated(book: pd.DataFrame) -> pd.DataFrame:
    def before(day: np.ndarray, years: pd.Series) -> np.ndarray:
        return day - (365.2 * years.to_numpy(float)).astype("timedelta64[D]")

    issue = before(np.datetime64("2025-12-31"), book.duration)
    birth = before(issue, book.entry_age + book.index % 97 / 100)
    return book.drop(columns=["entry_age", "duration"]).assign(
        date_of_birth=birth.astype(str), issue_date=issue.astype(str)
    )


def _twenty_results(book: pd.DataFrame) -> pd.DataFrame:
    stresses = [{}, *savings_model.STRESSES.values()][:5]
    runs = [savings_model.results(book, **stress).drop(columns=["policy_id", "pv_tax"]) for stress in stresses]
    return pd.concat([book.policy_id, *(run.round(4).add_suffix(f"_{n}") for n, run in enumerate(runs))], axis=1)


def _as_parquet(path: Path) -> None:
    if not path.with_suffix(".parquet").exists():
        parquet.write_table(csv.read_csv(path), path.with_suffix(".parquet"))


def office(folder: Path, rows: int) -> None:
    for name, size in (("midyear", rows // 5), ("midyear_10", 2 * rows), ("midyear_small", 10_000)):
        _save(folder / f"{name}.csv", lambda size=size: _mixed(size, True, generate.office_book))
    _save(folder / "term.csv", lambda: [monthly.term_book(rows // 5).astype({"product": str})])
    (folder / "term.yaml").write_text(yaml.safe_dump(bare_loop.BASIS))


def quarter(folder: Path, rows: int) -> None:
    for suffix, size in (("", rows // 5), ("_small", rows // 20)):
        if not (folder / f"closing{suffix}.csv").exists():
            for name, extract in zip(("opening", "closing"), extracts.extract_pair(size), strict=True):
                _save(folder / f"{name}{suffix}.csv", lambda extract=extract: [extract])


def _long_rows(book: pd.DataFrame, key: str, keys: int) -> Iterable[pd.DataFrame]:
    """Two results that are smooth in the policy, and wander with the key."""
    wander = np.exp(0.03 * np.random.default_rng(1).standard_normal(keys).cumsum())
    for start in range(0, len(book), _PIECE // keys):
        own = book[start : start + _PIECE // keys]
        claims = (
            own.sum_assured.to_numpy()[:, None] * 1e-4 * (1.05 * wander) ** (own.entry_age.to_numpy()[:, None] / 20)
        )
        labels = {"policy_id": own.policy_id.repeat(keys).to_numpy(), key: np.tile(np.arange(keys), len(own))}
        yield pd.DataFrame(
            labels | {"claims": claims.ravel().round(2), "fees": np.outer(own.premium, wander).ravel().round(2)}
        )


def long(folder: Path, rows: int) -> None:
    for name, size, key, keys in (("paths", rows // 250, "path", 1000), ("flows", rows // 50, "t", 600)):
        book = generate.mixed_book(size, 1)
        _save(folder / f"{name}_book.csv", lambda book=book: [book])
        _save(folder / f"{name}.csv", partial(_long_rows, book, key, keys))
        _as_parquet(folder / f"{name}.csv")
    _save(folder / "paths_means.csv", lambda: _long_rows(generate.mixed_book(rows // 250, 1), "path", 1))
    growth = np.exp(0.004 + 0.04 * np.random.default_rng(2).standard_normal((10, 10_000, 360))).round(6)
    for number, own in enumerate(growth):
        _save(folder / f"fund_{number}.csv", lambda own=own: [pd.DataFrame(own).rename(columns=lambda n: f"m{n + 1}")])
    keys = dict(zip(("scenario", "month"), np.indices(growth.shape[1:]).reshape(2, -1) + 1, strict=True))
    _save(
        folder / "funds.csv", lambda: [pd.DataFrame(keys | {f"fund_{n}": own.ravel() for n, own in enumerate(growth)})]
    )


def plain(folder: Path, rows: int) -> None:
    _save(folder / "mixed.csv", lambda: _mixed(rows))
    _save(folder / "fractional.csv", lambda: _mixed(rows, True))
    _save(folder / "office.csv", lambda: _mixed(rows, make=generate.office_book))
    _as_parquet(folder / "mixed.csv")
    _save(folder / "dated.csv", lambda: map(_dated, _mixed(rows, True)))


def other(folder: Path, rows: int) -> None:
    for name, size in (("small", rows * 2 // 5), ("large", rows * 4)):
        _save(folder / f"{name}.csv", lambda size=size: _mixed(size))
    _save(
        folder / "couples.csv",
        lambda: [generate.annuity_book(rows // 2).query("product == 'last_survivor'")[: rows // 5]],
    )
    _save(folder / "savings.csv", lambda: [savings_model.policies(rows // 5)])
    _save(folder / "base.csv", lambda: [savings_model.results(savings_model.policies(rows // 5))])
    _save(folder / "results.csv", lambda: [_twenty_results(savings_model.policies(rows // 5))])


if __name__ == "__main__":
    {each.__name__: each for each in (office, quarter, plain, other, long)}[sys.argv[1]](
        Path(sys.argv[2]), int(sys.argv[3])
    )
