"""Measures every figure of docs/accuracy.md again, and saves it in benchmarks/results: `make accuracy`."""

from benchmarks import (
    ablation,
    against_rivals,
    bounds,
    following,
    many_groups,
    office_accuracy,
    own_flows,
    scenario_accuracy,
    unseen_bases,
    unused_columns,
)

BENCHMARKS = (
    unseen_bases,
    office_accuracy,
    own_flows,
    scenario_accuracy,
    against_rivals,
    following,
    many_groups,
    bounds,
    unused_columns,
    ablation,
)

if __name__ == "__main__":
    for benchmark in BENCHMARKS:
        benchmark.main()
