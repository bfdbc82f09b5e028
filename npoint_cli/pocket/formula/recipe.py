"""A formula with all that the user has chosen about it, and the moments that it needs of a book."""

from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli.common.errors import UsageError, note, suggest
from npoint_cli.common.options import Option
from npoint_cli.moments.tally import DERIVED, MomentVariable
from npoint_cli.points import second_order
from npoint_cli.points.methods import Method
from npoint_cli.points.rule import Choices
from npoint_cli.products import ANNUITY, ENDOWMENT, HAS_TERM, PRODUCTS, PURE_ENDOWMENT

# ---- Which moments a formula needs of a book


ASSURANCE_COLUMNS = ("term", "entry_age", "duration", "premium_term")
ANNUITY_COLUMNS = ("age", "age2", "age3", "guarantee")


@dataclass(frozen=True)
class MomentsNeeded:
    """What one pass must tally. Methods with equal plans can share the pass."""

    names: tuple[str, ...]
    count: int
    order: int
    kind: str = ""  # "endowment", "lidstone", "grid" or "daw"
    gompertz: float = 1.1

    @staticmethod
    def of(method: Method, order: int, names: Sequence[str], lidstone: bool, gompertz: float) -> "MomentsNeeded":
        """The variables and order of the moments that a formula needs."""
        kind = ("lidstone" if lidstone else "endowment") if method.for_endowments else method.name
        if names and (method.for_endowments or (len(names) != method.variables and method.order != 1)):
            wanted = (
                f"its own variables: drop {Option('variables')}"
                if method.for_endowments
                else f"{method.variables} in {Option('variables')}, not {len(names)}"
            )
            raise UsageError(f"{Option('method', method.name)} takes {wanted}.")
        kind = kind if kind in ("endowment", "lidstone", "grid", "daw") else ""
        return MomentsNeeded(tuple(names), len(names) or method.variables, max(order, 4), kind, gompertz)

    def variables(self, product: int) -> list[MomentVariable]:
        """Those asked for, if they describe this product; otherwise its usual ones."""
        columns = ANNUITY_COLUMNS if product >= ANNUITY else ASSURANCE_COLUMNS
        asked = [MomentVariable.parse(name) for name in self.names]
        for variable in asked:
            if not set(variable.parts) <= {*ASSURANCE_COLUMNS, *ANNUITY_COLUMNS}:
                usable = [*ASSURANCE_COLUMNS, *ANNUITY_COLUMNS, *DERIVED]
                raise UsageError(f"A policy cannot be placed by {variable.name}. {suggest(variable.quantity, usable)}")
        if asked and all(set(variable.parts) <= set(columns) for variable in asked):
            return asked
        names: Sequence[str]
        if self.kind in ("endowment", "lidstone"):  # a class with no term goes to a general formula
            names = second_order.VARIABLES if HAS_TERM[product] else columns[:2] if product >= ANNUITY else columns[1:3]
        elif product >= ANNUITY:
            names = columns[: self.count]
        elif self.kind == "grid" and product in (ENDOWMENT, PURE_ENDOWMENT):
            names = ("term", "duration")
        else:
            names = ("attained_age",) if self.count == 1 else ("entry_age", "duration", "term")[: self.count]
        if asked and not (product >= ANNUITY and self.names == ("attained_age",)):
            note(f"{Option('variables')} does not describe {PRODUCTS[product]}, which uses {', '.join(names)}.")
        return [MomentVariable.parse(name) for name in names]

    def per_year_of_term(self, product: int) -> bool:
        """Joseph's grid works on amount ÷ n, since n × an endowment's factor is the smoother."""
        terms = any(variable.name == "term" for variable in self.variables(product))
        return self.kind == "grid" and terms and product in (ENDOWMENT, PURE_ENDOWMENT)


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
    def plan(self) -> MomentsNeeded:
        order = self.method.order_for(self.choices)
        return MomentsNeeded.of(self.method, order, self.variables, self.maturity_age == "lidstone", self.gompertz)
