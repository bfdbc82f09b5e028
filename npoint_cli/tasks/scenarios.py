"""Shrink a set of economic scenarios to a few weighted ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.declarations import COLUMN, FOLDER, Section, whole
from npoint_cli.common.errors import DataError, Location, UsageError, counted, note, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.inforce.reading.layout import LAYOUT_KEYS, Layout
from npoint_cli.inforce.reading.planning import plan_for
from npoint_cli.outside.path_weights import SCENARIO_NAMES, warn_of_thin_tails
from npoint_cli.outside.runs import RunReader
from npoint_cli.panels.identity import LINE, Identity
from npoint_cli.panels.periods import TIME_NAMES
from npoint_cli.pocket.calibrated.calibration import Calibration, EqualCalibration, smallest_pocket
from npoint_cli.pocket.calibrated.source import Pocket
from npoint_cli.reports.accuracy import ErrorReport, Tolerance, Totals
from npoint_cli.reports.scenario_page import Subset, overview, scenario_page
from npoint_cli.scenarios.features import scenario_source
from npoint_cli.scenarios.files import read_scenario_file
from npoint_cli.scenarios.results import ScenarioResults, read_results
from npoint_cli.scenarios.sets import ScenarioSet, scenario_set, subset_files
from npoint_cli.tasks.bases import read_as_option
from npoint_cli.tasks.inputs import PLAIN_KEYS, SCENARIO_TABLES, Data, WithSteps, layout_option, open_data
from npoint_cli.tasks.judging import id_option, tolerance_option
from npoint_cli.tasks.outputs import Drawing, Outcome, Page, is_page
from npoint_cli.tasks.request import item_option, option, plot_option, report_option, seed_option, switch, task
from npoint_cli.tasks.runs import OnTails, results_option, validate_option

DEFAULT_POINTS = 100
_MAP = replace(LAYOUT_KEYS["map"], meaning="Name the column of the scenario or the time.", metavar="KEY=COLUMN")


@dataclass(kw_only=True)
class Reduction(WithSteps, OnTails):
    files: Sequence[Data] = option(SCENARIO_TABLES, "The scenarios.")
    results: Sequence[Data] = results_option(meaning="Results on every scenario, whose means are to be exact.")
    points: int | None = option(
        whole(1, limits.POINTS), f"How many scenarios to keep. The default is {DEFAULT_POINTS}."
    )
    equal_weights: bool = switch("For a model that cannot take weights. No mean is then exact.")
    subset: str | None = option(FOLDER, "Write each file again in this folder, with only the chosen scenarios.")
    seed: int = seed_option()
    validate: Sequence[Data] = validate_option()
    item: Sequence[str] = item_option()
    tolerance: Tolerance | None = tolerance_option()
    paths: str | None = option(
        COLUMN, "The column of scenarios, in results with a row for each policy too.", section=Section.RUNS
    )
    id_column: str | None = id_option()
    read_as: Sequence[tuple[str, str]] = read_as_option()
    layout: Layout = layout_option(PLAIN_KEYS | {"map": _MAP, "date_order": LAYOUT_KEYS["date_order"]})
    report: str | None = report_option()
    plot: str | None = plot_option()

    @property
    def reads_scenarios(self) -> bool:
        return True

    @property
    def has_page(self) -> bool:
        return True

    def check(self) -> None:
        if not (self.files or self.results):
            raise UsageError(f"Give the scenarios as a FILE, or their results with {Option('results')}, or both.")
        if not self.files:
            self.refuse_without("the scenarios themselves", "read_as", "per_year", "subset")
        if not (self.results or self.validate):
            self.refuse_without(f"{Option('results')} or {Option('validate')}", "paths", "cte", "item", "tolerance")
            if self.report and not is_page(self.report):
                raise UsageError(
                    f"{Option('report')} has no errors to list without {Option('results')} or {Option('validate')}. "
                    "Name a .html page."
                )
        if self.tolerance is not None and not (self.validate or self.cte or self.equal_weights):
            raise UsageError(
                f"{Option('tolerance')} has nothing to judge, since each mean is exact. Add {Option('validate')} or "
                f"{Option('cte')}."
            )
        if not self.paths:
            self.refuse_without(Option("paths"), "id_column")
        self.check_tail()
        if self.layout.maps or "rate" in self.layout.scenario_maps:
            raise UsageError(
                f"{Option('map')} names the scenario or the time here, as in {Option('map', 'Trial', key='scenario')}."
            )


def _read(request: Reduction) -> tuple[ScenarioSet, list[ScenarioResults], list[ScenarioResults]]:
    """The set, the runs to fit, and the runs to judge on."""
    layout = request.layout
    maps = request.layout.scenario_maps
    expected = [*SCENARIO_NAMES, *TIME_NAMES, *maps.values()]
    of_runs = layout.for_results()
    tables = [open_data(data, layout.reading, expected) for data in request.files]
    runs = [open_data(data, of_runs.reading, expected) for data in (*request.results, *request.validate)]
    every = [*tables, *runs]
    conditions = layout.reading.where
    for table in every:
        table.conditions = [condition for condition in conditions if table.matches(condition.column)]
    for option_given, name in [
        *((Option("map", key=key), heading) for key, heading in maps.items() if heading != LINE),
        *((Option("where"), condition.column) for condition in conditions),
        *((Option("ignore"), n) for n in layout.ignored),
    ]:
        if not any(table.matches(name) for table in every):
            raise DataError(
                f"there is no column {name}, which {option_given} names. {suggest(name, every[0].header)}",
                Location(every[0].name),
            )
    if request.subset and any(table.conditions for table in tables):
        raise UsageError(
            f"{Option('where')} on the set does not go with {Option('subset')}, which keeps every row of a chosen "
            "scenario."
        )
    files = (read_scenario_file(table, maps, layout.ignored) for table in tables)
    scenarios_read = scenario_set(files, dict(request.read_as), request.per_year)
    reader = RunReader(Identity.of(request.id_column, *runs), paths=request.paths)
    reader.require_named_columns(runs)
    read = [read_results(plan_for(table, of_runs, lenient=True), reader, maps, scenarios_read) for table in runs]
    for table, run in zip(runs, read, strict=True):
        if sum(other.name == run.name for other in read) > 1 or any(other.name == table.name for other in read):
            run.name = table.name
    return scenarios_read, read[: len(request.results)], read[len(request.results) :]


def _totals(request: Reduction, run: ScenarioResults, rows: Array, weights: Array) -> Totals:
    items = dict[str, Array]()
    sizes = dict[str, Array]()
    for name, values in run.items.items():
        figures = {name: weights @ values[rows]} | {t.name(name): t.mean(values[rows], weights) for t in request.tails}
        items |= {key: np.array([figure]) for key, figure in figures.items()}
        sizes |= dict.fromkeys(figures, np.abs(values).mean(keepdims=True))
    return Totals(run.name, [()], items, sizes, {})


def _judged(request: Reduction, runs: Sequence[ScenarioResults], chances: Array, chosen: Pocket) -> ErrorReport:
    exact = [_totals(request, run, np.arange(len(chances)), chances) for run in runs]
    near = [_totals(request, run, chosen.lines, chosen.weights) for run in runs]
    # An item is a result with its tails, or one tail.
    items = [
        item_name
        for name in request.item
        for item_name in (name, *(t.name(name) for t in request.tails if ":" not in name))
    ]
    return ErrorReport.of(exact, near, (), items)


def _names(chosen: Sequence[str]) -> list[Any]:
    """Whole numbers stay numbers, so that a model's own look-ups find them."""
    return (
        list(map(int, chosen)) if all(n.isdecimal() and n == str(int(n)) and len(n) < 16 for n in chosen) else [*chosen]
    )


def _choose(request: Reduction, scenario_set: ScenarioSet, fitted: Sequence[ScenarioResults], judge: Any) -> Pocket:
    count = len(scenario_set.names)
    results = [figures for run in fitted for figures in run.items.values()]
    sized = request.points is None and request.tolerance is not None
    points = request.points or DEFAULT_POINTS
    if points > count and not sized:
        raise DataError(
            f"{scenario_set.file} has {counted(count, 'scenario')}, which is fewer than {points} points. Lower "
            f"{Option('points')}.",
            Location(scenario_set.file),
        )
    if not any(
        np.ptp(figures, axis=0).any()
        for figures in (*results, *(variable.place for variable in scenario_set.variables))
    ):
        raise DataError(
            "every scenario is the same, so there is nothing to choose by. Check the file.", Location(scenario_set.file)
        )
    with threadpool_limits(1):
        source = scenario_source(
            scenario_set.file, scenario_set.chances, scenario_set.variables, results, request.tails, request.seed
        )
    calibration = (EqualCalibration if request.equal_weights else Calibration)(source)
    if sized:
        return smallest_pocket(calibration, lambda trial: judge(trial).within(request.tolerance))
    return calibration.choose(points)


def _results(runs: Sequence[ScenarioResults]) -> Mapping[tuple[str, str], Array]:
    return {(run.name, name): values for run in runs for name, values in run.items.items()}


@task("files")
def scenarios(request: Reduction) -> Outcome:
    """Shrink a set of economic scenarios to a few weighted ones.

    The set is one long table of scenario, time and the variables; or there is a table for each variable, with a row
    for each scenario.

    Returns
    -------
    The columns scenario and weight. The weights add up to 1.

    Examples
    --------
    $ npoint scenarios sample_data/rate_paths.csv --points 50 --subset subset -o weights.csv
    >>> subset = api.scenarios("sample_data/rate_paths.csv", points=20)
    >>> len(subset), round(float(subset.weight.sum()), 9)
    (20, 1.0)
    """
    scenarios_read, fitted, unfitted = _read(request)
    count = len(scenarios_read.names)
    chances = scenarios_read.chances
    runs = [*fitted, *unfitted]
    tolerance = request.tolerance
    chosen = _choose(request, scenarios_read, fitted, partial(_judged, request, runs, chances))
    rows = chosen.lines
    weights = chosen.weights
    report = _judged(request, runs, chances, chosen)
    report.subject = "subset"
    report.aimed_at = [run.name for run in fitted]
    report.seen = [run.name for run in unfitted] if request.points is None and tolerance is not None else []
    note(
        f"{counted(count, 'scenario')} became {len(rows):,}, "
        f"with weights from {weights.min():.3g} to {weights.max():.3g}."
    )
    if request.equal_weights and fitted:
        note(f"With equal weights, the means of {some(report.aimed_at)} are close but not exact.")
    judged = {(line.run, line.item) for line in report.lines}
    for tail in request.tails:
        chosen_results = {
            f"{tail.name(name)} of {run}": values[rows]
            for (run, name), values in _results(runs).items()
            if (run, tail.name(name)) in judged
        }
        warn_of_thin_tails(tail, chosen_results, weights, f"Raise {Option('points')}.")

    outcome = Outcome({"scenario": _names([scenarios_read.names[row] for row in rows]), "weight": weights})
    outcome.summary = report.summary()
    outcome.broken = report.breach(tolerance)
    subset = Subset(
        chances, rows, weights, scenarios_read.variables, _results(runs), [r.name for r in unfitted], request.seed
    )
    if request.report:
        page = Page(partial(scenario_page, report, subset, tolerance))
        outcome.files[request.report] = page if is_page(request.report) else report.sheet()
    if request.plot:
        outcome.files[request.plot] = Drawing(overview(subset))
    if request.subset:
        outcome.files |= subset_files(scenarios_read, rows, request.subset)
    return outcome
