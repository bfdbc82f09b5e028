"""Pockets beside three rivals, on stresses that none of them saw. Run by `make accuracy`."""

from itertools import product

from benchmarks import lifelib_runs
from benchmarks.contests import CONTESTS, Contest
from benchmarks.rivals import RIVALS
from benchmarks.saving import measured

# Each seed draws a book, and npoint makes two pockets of it.
SEEDS = range(5)
DRAWS = 2
POINTS = 200
# These books are also compressed to so many points by every method, on the first few seeds.
LARGE_BOOKS = ("office", lifelib_runs.MODELS[0])
LARGE_POINTS = 1_000
LARGE_SEEDS = 3
# One pocket of each of these books is also made at these sizes.
SIZED = {"office": "no run", lifelib_runs.MODELS[0]: "base run", "savings": "base run", "guarantees": "base run"}
OTHER_SIZES = (50, 100, 400)


def _sizes(name: str, seed: int) -> list[int]:
    return [POINTS, LARGE_POINTS] if name in LARGE_BOOKS and seed < LARGE_SEEDS else [POINTS]


def ours(contest: Contest, name: str, seed: int) -> list[dict]:
    pockets = [(way, POINTS) for way in contest.ways]
    pockets += [(SIZED[name], points) for points in OTHER_SIZES if name in SIZED]
    cases = [(way, points, DRAWS * seed + draw) for way, points in pockets for draw in range(DRAWS)]
    cases += [("base run", points, DRAWS * seed) for points in _sizes(name, seed)[1:]]
    return [
        {"method": "npoint", "setting": way, "points": points} | contest.errors(contest.weights(way, points, draw))
        for way, points, draw in cases
    ]


def theirs(contest: Contest, seed: int, points: int) -> list[dict]:
    return [
        {"method": method, "setting": f"{number} {setting}", "points": points}
        | contest.errors(compress(run, points, seed, *setting))
        for method, (compress, settings) in RIVALS.items()
        for (number, run), setting in product(enumerate(contest.run.versions()), settings)
    ]


def entries(case: tuple[str, int]) -> list[dict]:
    name, seed = case
    contest = CONTESTS[name](seed)
    rows = ours(contest, name, seed) + [row for points in _sizes(name, seed) for row in theirs(contest, seed, points)]
    return [{"book": name, "seed": seed} | row for row in rows]


def main() -> None:
    for model in lifelib_runs.MODELS:
        lifelib_runs.runs(model)
    measured("rivals", entries, product(CONTESTS, SEEDS))


if __name__ == "__main__":
    main()
