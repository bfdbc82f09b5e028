"""Pockets that follow last quarter's, beside fresh ones, over eight quarters. Run by `make accuracy`."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
import yaml

from benchmarks import guarantee_model
from benchmarks.office_accuracy import CONFIGS, STANDARD_STRESSES
from benchmarks.saving import measured
from npoint_cli import api
from sample_data import extracts

SEEDS = range(3)
DAYS = [str(day.date()) for day in pd.date_range("2024-12-31", periods=9, freq="QE")]
LAYOUT = yaml.safe_load((CONFIGS / "layouts" / "extract.yaml").read_text())
BASIS = CONFIGS / "office" / "monthly.yaml"
YEARS = range(1, 41)


class Office:
    """A dated extract at each quarter's end, after exits, alterations and new business."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def quarters(self) -> Iterator[tuple[pd.DataFrame, dict]]:
        """Each book, and what its pocket is made from."""
        office = extracts.policies(8_000, self.seed, DAYS[0], DAYS[-1])
        for number, day in enumerate(DAYS):
            office = extracts.moved_on(office, 100 * self.seed + number, DAYS[max(number - 1, 0)], day)
            book = extracts.extract_of(office, day)
            self.reading = {"layout": LAYOUT | {"as_at": day}}
            yield book, self.reading

    def figures(self, book: pd.DataFrame) -> dict[str, np.ndarray]:
        changes = api.value(book, BASIS, stress=STANDARD_STRESSES, **self.reading).change[1:]
        flows = api.cash_flows(book, BASIS, **self.reading).set_index("year").net_outgo
        return {"costs": changes.to_numpy(), "flows": flows.reindex(YEARS, fill_value=0).to_numpy()}


class Guarantees:
    """Each quarter the funds move, 2% of the policies leave, and as many join. Others have anniversaries."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def quarters(self) -> Iterator[tuple[pd.DataFrame, dict]]:
        random = np.random.default_rng(self.seed)
        everyone = guarantee_model.policies(5_800, self.seed)
        book = everyone[:5_000]
        for number in range(len(DAYS)):
            if number:
                book = book[random.random(len(book)) > 0.02].copy()
                book[list(guarantee_model.FUNDS)] *= np.exp(
                    0.01 + 0.05 * random.standard_normal(len(guarantee_model.FUNDS))
                )
                has_anniversary = book.index % 4 == number % 4
                book["age"] += has_anniversary
                book["years_in_force"] += has_anniversary
                book["years_left"] -= has_anniversary
                book = pd.concat([book[book.years_left > 0], everyone[4_900 + 100 * number :][:100]])
            base = guarantee_model.run(book)[0]
            stressed = [guarantee_model.run(book, stress)[0].net for stress in JUDGED]
            self.costs = pd.concat(stressed, axis=1).sub(base.net, axis=0)
            yield book, {"results": base}

    def figures(self, book: pd.DataFrame) -> dict[str, np.ndarray]:
        return {"costs": self.costs.loc[book.index].mul(book.get("weight", 1), axis=0).sum().to_numpy()}


JUDGED = [
    guarantee_model.STRESSES[name]
    for name in ("equities_down", "rates_down", "volatility_up", "mortality_up", "lapse_down")
]
BOOKS = {
    "office": Office,
    "guarantees, --results": Guarantees,
}


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def eight_quarters(case: tuple[str, int]) -> list[dict]:
    """Errors are in per cent of the largest figure of their kind, as root mean squares."""
    name, seed = case
    model = BOOKS[name](seed + 1)
    errors, kept, previous = {}, [], None
    for book, given in model.quarters():
        exact, fresh = model.figures(book), api.pocket(book, **given)
        following = fresh if previous is None else api.pocket(book, previous=previous, **given)
        if previous is not None:
            identity = book.columns[0]
            in_force = book[book.STATUS.isin(["IF", "PU"])] if "STATUS" in book else book
            survivors = previous[identity][previous[identity].isin(in_force[identity])]
            kept.append(100 * survivors.isin(following[identity]).mean())
        previous = following
        for way, pocket in (("fresh", fresh), ("following", following)):
            for kind, figures in model.figures(pocket).items():
                errors.setdefault((way, kind), []).append(100 * (figures - exact[kind]) / np.abs(exact[kind]).max())
    rows = []
    for (way, kind), by_quarter in errors.items():
        figures = {
            "level": _rms(by_quarter[1:]),
            "last level": _rms(by_quarter[-1]),
            "movement": _rms(np.diff(by_quarter, axis=0)),
        }
        rows.append(
            {
                "book": name,
                "seed": seed,
                "figures": kind,
                "pocket": way,
                "most lost": 100 - min(kept) if way == "following" else np.nan,
            }
            | figures
        )
    return rows


def main() -> None:
    measured("following", eight_quarters, product(BOOKS, SEEDS))


if __name__ == "__main__":
    main()
