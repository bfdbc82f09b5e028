"""The options that say how another model's runs are laid out, and the opening of those runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from npoint_cli import limits
from npoint_cli.errors import UsageError
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.options import Option
from npoint_cli.points.tails import TAILS, Tail
from npoint_cli.tasks.inputs import Data, Reading, open_data, source
from npoint_cli.tasks.judging import Judging
from npoint_cli.tasks.request import Request, number, one_of, option, text, whole

if TYPE_CHECKING:
    from npoint_cli.outside.identity import Identity
    from npoint_cli.outside.path_weights import PathWeights
    from npoint_cli.outside.runs import RunReader

# These mean nothing without a run of another model.
RUN_OPTIONS = ("time", "per_year", "paths", "path_weights")


def _cte_level(value: Any) -> float:
    level = float(number(0, 99.99)(value.removesuffix("%") if isinstance(value, str) else value))
    if 0 < level < 1:
        raise ValueError(f"{value} is in per cent. For the worst {100 - 100 * level:g}%, write {100 * level:g}.")
    return level


def open_path_weights(data: Data, layout: Layout) -> "PathWeights":
    """The weights in a file that `scenarios` wrote."""
    from npoint_cli.outside.path_weights import read_path_weights

    return read_path_weights(open_data(data, layout.secondary.reading, ["scenario", "weight"]))


@dataclass(kw_only=True)
class OnTails(Request):
    cte: Sequence[float] = option(_cte_level, repeats=True)
    tail: str | None = option(one_of(TAILS))

    @property
    def tails(self) -> list[Tail]:
        return [Tail(level, self.tail == "low") for level in dict.fromkeys(self.cte)]

    def check_tail(self) -> None:
        """Refuses a choice of tail with no CTE to take it."""
        if not self.cte:
            self.refuse_without(Option("cte"), "tail")


@dataclass(kw_only=True)
class OnRuns(Reading, Judging, OnTails):
    time: str | None = option(text)
    per_year: int | None = option(whole(1, limits.LONG_KEYS))
    paths: str | None = option(text)
    path_weights: Data | None = option(source)

    def check_runs(self) -> None:
        """The rules on which of the options for runs go together."""
        if not self.paths:
            self.refuse_without(Option("paths"), "path_weights", "cte")
        self.check_tail()
        if self.paths and self.paths in (self.time, self.id_column):
            raise UsageError(
                f"{Option('id_column')}, {Option('time')} and {Option('paths')} must each name another column."
            )

    def open_runs(self, runs: Sequence[Data]) -> list[Binding]:
        """Each run's file, opened with the layout's settings for reading."""
        run_layout = self.layout.for_results()
        names = [self.id_column or "policy_id", *filter(None, (self.time, self.paths))]
        return [Binding(open_data(data, run_layout.reading, names), run_layout, lenient=True) for data in runs]

    def reader(self, identity: "Identity", runs: Sequence[Binding]) -> "RunReader":
        """`runs` are all that it will be asked to read."""
        from npoint_cli.outside.runs import RunReader  # it is slow to import

        weights = None if self.path_weights is None else open_path_weights(self.path_weights, self.layout)
        reader = RunReader(identity, self.by, self.time, self.per_year, self.paths, weights)
        reader.require_named_columns([run.table for run in runs])
        return reader
