"""An in-force file as a stream of checked policies."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from npoint_cli.files.batch import Batch, Request
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.checks import Checker, Needs, columns_read
from npoint_cli.inforce.groups import Grouping, Label
from npoint_cli.inforce.policies import AMOUNTS, Policies

Result = TypeVar("Result")
# A further check, such as that a basis covers each age. It sees bad rows too.
Guard = Callable[[Binding, Batch, Policies], None]


@dataclass
class Rows:
    """The good rows of a batch. Their `group` column indexes `labels`."""

    policies: Policies
    labels: list[Label]
    batch: Batch


def scan_policies(
    grouping: Grouping,
    needs: Needs,
    work: Callable[[Rows], Result],
    guards: Sequence[Guard] = (),
    also: Sequence[Request] = (),
) -> Iterator[Result]:
    binding = grouping.binding
    requests = [*binding.requests(columns_read(binding, needs)), *grouping.requests, *also]

    def read(batch: Batch) -> tuple[dict[str, float], Result] | None:
        if not len(batch):
            return None
        policies = Checker(binding, batch, needs).policies()
        for guard in guards:
            guard(binding, batch, policies)
        every = policies
        good, group, labels = grouping.good_rows(batch, lambda bad: every.multiplier[bad] * every.main_amount[bad])
        policies = every.take(good).but(group=group)
        if not len(policies):
            return None
        multiplier = policies.multiplier
        totals = {name: float(multiplier @ policies[name]) for name in AMOUNTS if name in policies}
        totals["policies"] = float((multiplier * policies["class_policies"]).sum())
        return totals, work(Rows(policies, labels, batch))

    control: dict[str, float] = {}
    for totals, result in filter(None, binding.table.scan(list(dict.fromkeys(requests)), read)):
        control |= {name: control.get(name, 0.0) + total for name, total in totals.items()}
        yield result
    if binding.table.source:
        binding.table.source.facts["control_totals"] = dict(sorted(control.items()))
