"""Pockets of 200 points beside three rivals, on stresses that none of them saw. Run by `make accuracy`."""

from itertools import product

from benchmarks import lifelib_runs
from benchmarks.contests import CONTESTS
from benchmarks.rivals import RIVALS
from benchmarks.saving import measured

SEEDS = range(5)
POINTS = 200
# Our first pocket of each book is also made at these sizes.
OTHER_SIZES = (50, 100, 400)


def entries(case: tuple[str, int]) -> list[dict]:
    name, seed = case
    contest = CONTESTS[name](seed)
    weights = {("npoint", way, POINTS): contest.weights(way) for way in contest.ways}
    sized = "no run" if "no run" in contest.ways else "base run"
    if name in ("office", "savings", "guarantees"):
        weights |= {("npoint", sized, points): contest.weights(sized, points) for points in OTHER_SIZES}
    for method, (compress, settings) in RIVALS.items():
        for (number, run), setting in product(enumerate(contest.run.versions()), settings):
            weights[method, f"{number} {setting}", POINTS] = compress(run, POINTS, seed, *setting)
    return [
        {"book": name, "seed": seed, "method": method, "setting": setting, "points": points} | contest.errors(entry)
        for (method, setting, points), entry in weights.items()
    ]


def main() -> None:
    for model in lifelib_runs.MODELS:
        lifelib_runs.runs(model)
    measured("rivals", entries, product(CONTESTS, SEEDS))


if __name__ == "__main__":
    main()
