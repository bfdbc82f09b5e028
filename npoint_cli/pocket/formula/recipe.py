"""A formula, with all that the user has chosen about it."""

from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli.pocket.formula.plan import Plan
from npoint_cli.points.methods import Method
from npoint_cli.points.rule import Choices


@dataclass(frozen=True)
class Recipe:
    method: Method
    choices: Choices = Choices()
    variables: Sequence[str] = ()
    # A number, "mean" or "lidstone".
    maturity_age: float | str = "mean"
    gompertz: float = 1.1
    max_rows: int | None = None

    @property
    def plan(self) -> Plan:
        order = self.method.order_for(self.choices)
        return Plan.of(self.method, order, self.variables, self.maturity_age == "lidstone", self.gompertz)
