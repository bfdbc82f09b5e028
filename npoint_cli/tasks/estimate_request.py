"""What may be asked of `estimate`, and which of its options go together."""

from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.tasks.inputs import Data, source
from npoint_cli.tasks.request import level, names, option, rate, text
from npoint_cli.tasks.runs import OnRuns


@dataclass(kw_only=True)
class Estimation(OnRuns):
    pocket: Data = option(source)
    inforce: Sequence[Data] = option(source, repeats=True)
    results: Sequence[Data] = option(source, repeats=True)
    # Runs of the whole book; and of the pocket, on the assumptions of the first.
    base: Sequence[Data] = option(source, repeats=True)
    rerun: Sequence[Data] = option(source, repeats=True)
    tolerance: float | None = option(rate())
    change_tolerance: float | None = option(rate())
    per_policy: bool = option(bool, False)
    level: float = level()
    scenario: str | None = option(text)
    variables: Sequence[str] = names()
    amounts: Sequence[str] = names()
    # Whether the results of the pocket's policies include their weights. None leaves it to be told.
    weighted: bool | None = option(bool)

    @property
    def has_page(self) -> bool:
        return True

    def check(self) -> None:
        if self.pocket is None or not (self.inforce and self.results):
            raise UsageError(
                f"Give a POCKET, its book with {Option('inforce')}, and at least one run with {Option('results')}."
            )
        self.check_runs()
        if not self.base:
            self.refuse_without(Option("base"), "rerun", "change_tolerance")
        if not self.time:
            self.refuse_without(Option("time"), "per_year")
        if self.cte:
            self.refuse(f"{Option('cte')}, which is of the whole book", "by", "per_policy")
        for long_option in self.given("time", "paths"):
            self.refuse(f"{long_option}: give each run in a file of its own", "scenario")
