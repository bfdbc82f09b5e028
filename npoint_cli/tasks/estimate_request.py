"""What may be asked of `estimate`, and which of its options go together."""

from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli.common.declarations import COLUMN, COLUMN_LIST, Holds, Section, ValueType
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.tasks.inputs import RUNS, TABLE, Data, inforce_option
from npoint_cli.tasks.request import level_option, option, rate, switch
from npoint_cli.tasks.runs import OnRuns, results_option

# The command line says in a word whether the weights are in the results.
_INCLUDED = ValueType(
    bool,
    "",
    "bool",
    holds=Holds.SWITCH,
    choices=("included", "excluded"),
    from_words=lambda flag, word: word == "included",
)


@dataclass(kw_only=True)
class Estimation(OnRuns):
    pocket: Data = option(TABLE, "The pocket.", required=True)
    inforce: Sequence[Data] = inforce_option(required=True)
    results: Sequence[Data] = results_option(
        meaning="The pocket's results for each policy.", required=True, metavar="RUN"
    )
    base: Sequence[Data] = option(RUNS, "The whole book's results for each policy, from which changes are measured.")
    rerun: Sequence[Data] = option(
        RUNS,
        "The pocket's run on the base assumptions. An item that does not come back to the book's total is an error.",
    )
    per_policy: bool = switch("Give an estimate for each policy of the book.")
    level: float = level_option()
    tolerance: float | None = option(
        rate(),
        "The widest bound allowed, such as 0.5%. If it is broken, a command exits 3 and Python raises ToleranceError.",
        section=Section.JUDGING,
    )
    change_tolerance: float | None = option(
        rate(), "The widest bound allowed, as a share of the item's largest change.", section=Section.JUDGING
    )
    scenario: str | None = option(
        COLUMN, "The column that names each scenario, if one table holds several runs.", section=Section.RUNS
    )
    weighted: bool | None = option(
        _INCLUDED,
        "Whether the results are already multiplied by the weights. A column of policies in them settles it. By "
        "default they are only for a scaled pocket.",
        section=Section.RUNS,
    )
    variables: Sequence[str] = option(COLUMN_LIST, "The attributes to use. By default, all are.", metavar="NAMES")
    amounts: Sequence[str] = option(COLUMN_LIST, "The amount columns, if they are not told rightly.")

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
