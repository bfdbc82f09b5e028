"""The options that say how another model's runs are laid out, and the opening of those runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from npoint_cli.common.declarations import COLUMN, Section, ValueType, one_of, several
from npoint_cli.common.errors import Location, UsageError, refuse
from npoint_cli.common.options import Option
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.planning import plan_for
from npoint_cli.outside.path_weights import PATH_MATCHES, PathWeights, read_path_weights
from npoint_cli.points.tails import TAILS, Tail
from npoint_cli.tasks.inputs import RUNS, TABLE, Data, WithSteps, open_data
from npoint_cli.tasks.judging import Judging
from npoint_cli.tasks.request import Request, number, option

if TYPE_CHECKING:
    from npoint_cli.outside.runs import RunReader
    from npoint_cli.panels.identity import Identity

# These mean nothing without a run of another model.
RUN_OPTIONS = ("time", "paths", "path_weights", "match_paths", "at")


def _cte_level(value: Any) -> float:
    level = float(number(0, 99.99).read(value.removesuffix("%") if isinstance(value, str) else value))
    if 0 < level < 1:
        raise ValueError(f"{value} is in per cent. For the worst {100 - 100 * level:g}%, write {100 * level:g}.")
    return level


_run_option = partial(option, section=Section.RUNS)
results_option = partial(option, RUNS, meaning="Another model's results for each policy.")
flows_option = partial(
    option, RUNS, "Another model's cash flows, with a column for each year or a row for each period."
)
validate_option = partial(option, RUNS, "Results to report on, but not to fit.", section=Section.JUDGING)
path_weights_option = partial(
    option, TABLE, "The paths' weights, from the command `scenarios`. Without them, all paths are equally likely."
)


def open_path_weights(data: Data, layout: Layout, match: str | None = None) -> PathWeights:
    """The weights in a file that `scenarios` wrote."""
    return read_path_weights(open_data(data, layout.secondary.reading, ["scenario", "weight"]), match)


@dataclass(kw_only=True)
class OnTails(Request):
    cte: Sequence[float] = option(
        several(ValueType(_cte_level, "LEVEL", "float")),
        "Also report the mean of the paths beyond this level, such as 70.",
        section=Section.TAILS,
    )
    tail: str | None = option(one_of(TAILS), "Which end {cte} takes.", "high", section=Section.TAILS)

    @property
    def tails(self) -> list[Tail]:
        return [Tail(level, self.tail == "low") for level in dict.fromkeys(self.cte)]

    def check_tail(self) -> None:
        """Refuses a choice of tail with no CTE to take it."""
        if not self.cte:
            self.refuse_without(Option("cte"), "tail")


@dataclass(kw_only=True)
class OnRuns(WithSteps, Judging, OnTails):
    time: str | None = _run_option(
        COLUMN, "The column of periods, in flows with a row for each; or `line`, if the rows are only in order."
    )
    at: str | None = _run_option(
        ValueType(str, "PERIOD", "int | str"), "With {results} and {time}, take the results at this one period."
    )
    paths: str | None = _run_option(COLUMN, "The column of paths, in results of one stochastic run.")
    path_weights: Data | None = path_weights_option(section=Section.RUNS)
    match_paths: str | None = _run_option(
        one_of(PATH_MATCHES),
        "How a run's paths find their weights: by name; in order, as a renumbered subset; or numbered from 0.",
    )

    def check_runs(self) -> None:
        """The rules on which of the options for runs go together."""
        if not self.paths:
            self.refuse_without(Option("paths"), "path_weights", "cte")
        if self.path_weights is None:
            self.refuse_without(Option("path_weights"), "match_paths")
        if not self.time:
            self.refuse_without(Option("time"), "at")
        self.check_tail()
        if self.paths and self.paths in (self.time, self.id_column):
            raise UsageError(
                f"{Option('id_column')}, {Option('time')} and {Option('paths')} must each name another column."
            )

    def open_runs(self, runs: Sequence[Data]) -> list[ReadingPlan]:
        run_layout = self.layout.for_results()
        names = [self.id_column or "policy_id", *filter(None, (self.time, self.paths))]
        opened = [plan_for(open_data(data, run_layout.reading, names), run_layout, lenient=True) for data in runs]
        for name in (*self.layout.multipliers, *self.layout.blank_codes):
            for table in (run.table for run in opened if run.table.matches(name)):
                option_given = Option("multiply" if name in self.layout.multipliers else "codes", key=name)
                refuse(
                    f"{option_given} is for the policies, and is not applied to results. Change the column itself, or "
                    "rename it.",
                    Location(table.name, column=name),
                )
        return opened

    def reader(self, identity: "Identity", runs: Sequence[ReadingPlan]) -> "RunReader":
        """`runs` are all that it will be asked to read."""
        from npoint_cli.outside.runs import RunReader  # it is slow to import

        weights = (
            None if self.path_weights is None else open_path_weights(self.path_weights, self.layout, self.match_paths)
        )
        reader = RunReader(identity, self.by, self.time, self.per_year, self.paths, weights, self.at, self.item)
        reader.require_named_columns([run.table for run in runs])
        return reader
