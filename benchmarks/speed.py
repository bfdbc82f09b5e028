"""The figures of docs/performance.md: `make bench`. Each contender is a whole process. Needs Linux or macOS."""

import argparse
import compileall
import contextlib
import csv
import math
import os
import platform
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

from benchmarks import peers

ROOT = Path(__file__).parent.parent
NPOINT, PEER = [sys.executable, "-m", "npoint_cli"], [sys.executable, peers.__file__]
# The samples, from the folder in which the jobs run.
SAMPLES = "../.."
BARE_LOOP = str(ROOT / "benchmarks" / "bare_loop.py")
_SECONDS_BETWEEN_LOOKS = 0.1
ONE, THOUSAND_RATES = "-q -b basis.yaml", "--vary interest=0.005%:5%:0.005%"


@dataclass
class Run:
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str

    def column(self, name: str) -> list[float]:
        return [float(row[name]) for row in csv.DictReader(self.output.splitlines())]


def _watch_memory(pid: int, totals: list[float], ended: threading.Event) -> None:
    """The system keeps only the peak of the largest process, so a run and its helpers are added up here, in MB."""
    while not ended.wait(_SECONDS_BETWEEN_LOOKS):
        with contextlib.suppress(psutil.Error):
            run = psutil.Process(pid)
            totals.append(sum(each.memory_info().rss for each in (run, *run.children())) / 1024e3)


class Bench:
    def __init__(self, folder: Path, repeats: int) -> None:
        self.folder, self.repeats = folder, repeats

    def _once(self, command: list[str], piped: str | None) -> Run:
        start = time.perf_counter()
        feed = subprocess.Popen(["cat", piped], cwd=self.folder, stdout=subprocess.PIPE) if piped else None
        with subprocess.Popen(
            command, cwd=self.folder, stdin=feed and feed.stdout, stdout=subprocess.PIPE, text=True
        ) as process:
            totals, ended = [0.0], threading.Event()
            threading.Thread(target=_watch_memory, args=(process.pid, totals, ended)).start()
            output = process.stdout.read()
            ended.set()
            _, status, usage = os.wait4(process.pid, 0)
        if status or (feed and feed.wait()):
            sys.exit(f"Failed: {' '.join(command)}")
        return Run(
            time.perf_counter() - start,
            usage.ru_utime + usage.ru_stime,
            max(usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), *totals),
            output,
        )

    def time(
        self,
        title: str,
        program: list[str],
        arguments: str,
        unit: Run | None = None,
        target: str = "",
        piped: str | None = None,
    ) -> Run:
        """The fastest of the repeats; a run of over half a minute is not repeated."""
        runs = [self._once([*program, *arguments.split()], piped)]
        while len(runs) < self.repeats and runs[0].seconds < 30:
            runs.append(self._once([*program, *arguments.split()], piped))
        best = replace(min(runs, key=lambda run: run.seconds), megabytes=max(run.megabytes for run in runs))
        print(
            f"| {title} | {best.seconds:.2f} | {best.seconds / (unit or best).seconds:.2f} | "
            f"{best.cpu_seconds:.1f} | {best.megabytes:.0f} "
            f"| {target} |",
            flush=True,
        )
        return best


def agree(what: str, ours: float, theirs: float, within: float = 1e-9) -> None:
    if not math.isclose(ours, theirs, rel_tol=within):
        sys.exit(f"{what} disagree: {ours!r} and {theirs!r}")


def against_peers(bench: Bench, unit: Run, slow_too: bool) -> float:
    """Returns the reserve, on which all agree."""
    others = [bench.time(title, PEER, f"{title.lower()} mixed.csv", unit) for title in ("Polars", "DuckDB")]
    target = f"the faster peer's {min(peer.seconds for peer in others) / unit.seconds:.2f} R, 400 MB"
    value = bench.time("`value`, one basis", NPOINT, f"value mixed.csv {ONE}", unit, target)
    if slow_too:
        others.append(bench.time("Vectorised pandas", PEER, "vectorised mixed.csv", unit))
        others.append(bench.time("A pyliferisk loop", PEER, "loop mixed.csv", unit))
    for peer in others:
        agree("npoint and a peer", value.column("reserve")[0], float(peer.output))
    bench.time("`pandas.read_csv`, the whole office", PEER, "read office.csv", unit)
    office = f"value office.csv -q -b {SAMPLES}/configs/office/smoker-distinct.yaml"
    bench.time(
        "`value`, the whole office", NPOINT, office, unit, f"twice one basis: {2 * value.seconds / unit.seconds:.2f} R"
    )
    return value.column("reserve")[0]


def valuations(bench: Bench, unit: Run, reserve: float) -> None:
    piped = bench.time("`value`, standard input", NPOINT, f"value - {ONE}", unit, "a file's memory", "mixed.csv")
    agree("A file and standard input", reserve, piped.column("reserve")[0])
    parquet = bench.time("`value`, from Parquet", NPOINT, f"value mixed.parquet {ONE}", unit, "0.6 R")
    agree("CSV and Parquet", reserve, parquet.column("reserve")[0])
    line = f"value mixed.csv {ONE} --vary interest=0.05%:5%:0.05%"
    sweep = bench.time("`value`, 100 bases", NPOINT, line, unit, "1.5 R, 400 MB")
    agree("One basis and a sweep", reserve, sweep.column("reserve")[59])
    bench.time("`value`, fractional durations", NPOINT, f"value fractional.csv {ONE}", unit, "1.5 R")
    bench.time("`value`, dates", NPOINT, f"value dated.csv {ONE} --as-at 2025-12-31", unit, "1.5 R")
    for form, target in (("CSV", "5 R, 500 MB"), ("Parquet", "2.5 R")):
        name = f"each.{form.lower()}"
        bench.time(
            f"`value --per-policy`, to {form}", NPOINT, f"value mixed.csv {ONE} --per-policy -o {name}", unit, target
        )
        total = subprocess.run([*PEER, "total", name], cwd=bench.folder, capture_output=True, check=True).stdout
        agree("The book and its policies", reserve, float(total))
        (bench.folder / name).unlink()
    line = (
        f"value {SAMPLES}/sample_data/mixed_book.csv -q -b {SAMPLES}/configs/gross/best-estimate.yaml {THOUSAND_RATES}"
    )
    bench.time("1,000 rates, gross premium, 10,000 policies", NPOINT, line, unit, "3 R")
    bench.time("`moments`, order 4", NPOINT, "moments mixed.csv -q", unit, "1.0 R, 400 MB")


def main_jobs(bench: Bench, slow_peers: bool) -> None:
    unit = bench.time("R: `pandas.read_csv`", PEER, "read mixed.csv")
    reserve = against_peers(bench, unit, slow_peers)
    valuations(bench, unit, reserve)
    bench.time("`pocket`, 200 points", NPOINT, "pocket mixed.csv -q -o pocket.csv", unit, "3 R, 800 MB")
    line = f"value pocket.csv {ONE} {THOUSAND_RATES}"
    pocket = bench.time("`value` on the pocket, 1,000 rates", NPOINT, line, unit, "1.0 R")
    agree("The book and its pocket", reserve, pocket.column("reserve")[599], 2e-4)
    if slow_peers:
        bench.time("scikit-learn k-means, 200 clusters", PEER, "kmeans mixed.csv", unit)


MONTHLY = f"-q -b {SAMPLES}/configs/office/monthly.yaml"
YEARLY = f"-q -b {SAMPLES}/configs/office/best-estimate.yaml --vary projection=yearly"
STRESSES = f"--stress {SAMPLES}/configs/stresses/solvency-ii-life.yaml"
# Each job's command, and its target as a multiple of R.
OFFICE_JOBS = {
    "Monthly, one basis": (f"value {{}} {MONTHLY}", 2.5),
    "Monthly, with `--cashflows`": (f"value {{}} {MONTHLY} --cashflows", 3.5),
    "Monthly, all the stresses": (f"value {{}} {MONTHLY} {STRESSES}", 6),
    "Yearly, all the stresses": (f"value {{}} {YEARLY} {STRESSES}", 8),
    "The default pocket": ("pocket {} -q", 10),
}


def cores_jobs(bench: Bench, slow_too: bool) -> None:
    """One core beside two. By Amdahl's law, n cores take s + (1 − s)/n of the time of one, for a serial share s."""
    for title, (line, _) in OFFICE_JOBS.items():
        command = line.format("midyear.csv")
        one = bench.time(f"{title}, on one core", NPOINT, f"{command} --jobs 1")
        two = bench.time(f"{title}, on two", NPOINT, f"{command} --jobs 2", one)
        if one.output != two.output:
            sys.exit(f"{title}: the number of cores changed the output.")
        serial = max(2 * two.seconds / one.seconds - 1, 0)
        print(f"| Its serial share, whose target is 15% | | {serial:.2f} | | | |")


def office_jobs(bench: Bench, slow_too: bool) -> None:
    """A whole office between anniversaries, on a gross premium basis, under the standard stresses."""
    unit = bench.time("R: `pandas.read_csv`, a whole office", PEER, "read midyear.csv")
    runs = {
        title: bench.time(title, NPOINT, line.format("midyear.csv"), unit, f"{target} R, 1 GB")
        for title, (line, target) in OFFICE_JOBS.items()
    }
    bench.time("Monthly, with `--run-off`", NPOINT, f"value midyear.csv {MONTHLY} --run-off", unit)
    line = f"value midyear.csv {MONTHLY} {STRESSES} --aggregate {SAMPLES}/configs/capital/uk.yaml"
    bench.time("Monthly, with the risk margin", NPOINT, line, runs["Monthly, all the stresses"], "3 × the stresses")
    if slow_too:
        bench.time("scikit-learn k-means, 200 clusters", PEER, "kmeans midyear.csv", unit)
    bench.time("The default pocket of 10,000", NPOINT, "pocket midyear_small.csv -q", unit)
    bench.time("The sample quarter-end", NPOINT, f"run {SAMPLES}/configs/jobs/quarter-end.yaml -q -o pack", unit)
    bare = bench.time("A bare Numba loop, as many term assurances", [sys.executable, BARE_LOOP], "term.csv", unit)
    ours = bench.time("Monthly, those term assurances", NPOINT, "value term.csv -q -b term.yaml", unit)
    agree("npoint and the bare loop", ours.column("reserve")[0], float(bare.output))
    for title, (line, _) in OFFICE_JOBS.items() if slow_too else ():
        bench.time(f"{title}, 10 times the rows", NPOINT, line.format("midyear_10.csv"), runs[title], "10")


def quarter_jobs(bench: Bench, slow_too: bool) -> None:
    """Two dated extracts, a quarter apart."""
    unit = bench.time("R: `pandas.read_csv`, one extract", PEER, "read closing.csv")
    options = (
        f"-q --as-at 2025-12-31 --layout {SAMPLES}/configs/layouts/extract.yaml -b "
        f"{SAMPLES}/configs/office/monthly.yaml"
    )
    bench.time("`value`, monthly", NPOINT, f"value closing.csv {options}", unit, "3 R, 1 GB")
    line = f"movement opening{{0}}.csv closing{{0}}.csv --from 2025-09-30 {options}"
    movement = bench.time("`movement`", NPOINT, line.format(""), unit, "8 R, 1 GB")
    bench.time("`movement`, a quarter of the rows", NPOINT, line.format("_small"), movement, "at least 0.25")
    line = f"experience closing.csv --from 2024-12-31 --by sex,attained_age {options}"
    bench.time("`experience`, a year's deaths", NPOINT, line, unit, "4 R")


def long_jobs(bench: Bench, slow_too: bool) -> None:
    """Each ratio is to pyarrow's read of the same files."""
    bench.time("`pocket --results`, 20,000 policies", NPOINT, "pocket paths_book.csv --results paths_means.csv -q")
    target = "3 reads and a plain pocket, 2 GB"
    for name, options in (("paths", "--paths path --results"), ("flows", "--time t --per-year 12 --flows")):
        for form in ("csv", "parquet"):
            unit = bench.time(f"pyarrow, {name}.{form}", PEER, f"arrow {name}.{form}")
            bench.time(
                f"`pocket`, {name}.{form}", NPOINT, f"pocket {name}_book.csv -q {options} {name}.{form}", unit, target
            )
    funds = " ".join(f"fund_{number}.csv" for number in range(10))
    unit = bench.time("pyarrow, 10,000 scenarios of 360 months and 10 variables", PEER, f"arrow {funds}")
    bench.time("`scenarios`", NPOINT, f"scenarios {funds} -q", unit, "5 reads and 5 seconds, 2 GB")
    unit = bench.time("pyarrow, the same as one long table", PEER, "arrow funds.csv")
    bench.time("`scenarios`", NPOINT, "scenarios funds.csv -q", unit, "5 reads and 5 seconds, 2 GB")


def other_jobs(bench: Bench, slow_too: bool) -> None:
    for job in ("value {}.csv -q -b basis.yaml", "moments {}.csv -q", "pocket {}.csv -q"):
        small = bench.time(f"`{job.split()[0]}`, 0.4 times the rows", NPOINT, job.format("small"))
        bench.time(
            f"`{job.split()[0]}`, 4 times the rows", NPOINT, job.format("large"), small, "10, and 1.25 times the memory"
        )
    unit = bench.time("Importing pandas", [sys.executable, "-c", "import pandas"], "")
    bench.time("`npoint --help`", NPOINT, "--help", unit, "0.25")
    unit = bench.time("Reading the couples", PEER, "read couples.csv")
    bench.time("`lastsurvivor`, all methods", NPOINT, "lastsurvivor couples.csv -q -b basis.yaml", unit, "3")
    unit = bench.time("Reading the policies and 20 results", PEER, "read savings.csv results.csv")
    unit = bench.time("`pocket --results`", NPOINT, "pocket savings.csv --results results.csv -q", unit, "10, 2 GB")
    bench.time("`pocket --method attributes`", NPOINT, "pocket savings.csv --method attributes -q", unit, "1")
    estimates(bench)


def estimates(bench: Bench) -> None:
    bench.time("A pocket for the next rows", NPOINT, "pocket savings.csv --results base.csv -q -o fitted.csv")
    subprocess.run([sys.executable, "-m", "benchmarks.scenarios", bench.folder], cwd=ROOT, check=True)
    unit = bench.time("Reading the policies, base run and 10 runs", PEER, "read savings.csv base.csv runs_10.csv")
    line = "estimate fitted.csv --inforce savings.csv --base base.csv -q --results"
    unit = bench.time("`estimate`, 10 runs", NPOINT, f"{line} runs_10.csv", unit, "10, 2 GB")
    bench.time("`estimate`, 1,000 runs", NPOINT, f"{line} runs_1000.csv", unit, "little over 1")


TABLES = {
    "office": office_jobs,
    "cores": cores_jobs,
    "quarter": quarter_jobs,
    "plain": main_jobs,
    "other": other_jobs,
    "long": long_jobs,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--rows", type=int, default=5_000_000, help="the main book; the office, couples and savings have a fifth"
    )
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--no-peers", action="store_true", help="leave out the slow peers, and the largest office")
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES), help="these tables alone")
    settings = parser.parse_args()
    scratch = ROOT / "out" / f"bench-{settings.rows}"
    scratch.mkdir(parents=True, exist_ok=True)
    (scratch / "basis.yaml").write_text(peers.BASIS)
    compileall.compile_dir(ROOT / "npoint_cli", quiet=1)  # as pip does on installing
    print(f"{settings.rows:,} rows, {os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for table in settings.only:
        books = "office" if table == "cores" else table
        # In a process of its own: a child's peak memory counts its parent's at the fork.
        subprocess.run(
            [sys.executable, "-m", "benchmarks.books", books, scratch, str(settings.rows)], cwd=ROOT, check=True
        )
        print("\n| Job | Seconds | Ratio | CPU seconds | Peak MB | Target |\n|---|--:|--:|--:|--:|---|")
        TABLES[table](Bench(scratch, settings.repeats), not settings.no_peers)
