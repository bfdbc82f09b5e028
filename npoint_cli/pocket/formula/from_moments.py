"""Classes from moments alone, with no policies."""

from collections.abc import Sequence

import numpy as np

from npoint_cli.diagnostics import Location, note
from npoint_cli.errors import DataError, UsageError, some, suggest
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.names import CODES, code_of
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.moments.tally import GroupMoments
from npoint_cli.moments.variables import Variable
from npoint_cli.options import Option
from npoint_cli.pocket.formula.ages import MODERN_AGES, AgeRange, usual_ages
from npoint_cli.pocket.formula.classes import Class
from npoint_cli.pocket.formula.plan import ANNUITY_COLUMNS
from npoint_cli.points import endowments
from npoint_cli.points.methods import Method
from npoint_cli.points.moments import Moments
from npoint_cli.products import ANNUITY, PAYABLE_ON, PRODUCTS, SEXES


def _places(found: GroupMoments, method: Method, names: Sequence[str]) -> list[int]:
    """Where the method's variables stand among those of the moments."""
    held = [(variable.parts, variable.base, variable.reciprocal) for variable in map(Variable.parse, found.variables)]
    wanted = (
        endowments.VARIABLES
        if method.for_endowments
        else names or found.variables[: None if method.order == 1 else method.variables]
    )
    if len(wanted) != method.variables and method.order != 1:
        raise DataError(
            f"{Option('method', method.name)} needs {method.variables} variables, and these are {some(wanted)}. Check "
            f"{Option('variables')}.",
            Location(found.origin),
        )
    places = []
    for variable in map(Variable.parse, wanted):
        if (key := (variable.parts, variable.base, variable.reciprocal)) not in held:
            remedy = (
                f"Make it with {Option('variables', ','.join([*wanted, 'entry_age']))}."
                if method.for_endowments
                else suggest(variable.name, found.variables)
            )
            raise DataError(f"there are no moments of {variable.name}. {remedy}", Location(found.origin))
        places.append(held.index(key))
    return places


def _constants(layout: Layout) -> dict[str, str | float | None]:
    words = {"product": PRODUCTS, "payable_on": PAYABLE_ON, **dict.fromkeys(("sex", "sex2", "sex3"), SEXES)}
    return {
        name: words[name][int(value)] if name in words else float(value) for name, value in layout.constants.items()
    }


def _ages(variables: Sequence[Variable], moments: Moments, annuity: bool) -> AgeRange:
    """The usual ages, widened to those within a standard deviation of the mean, which the book must reach."""
    ages = usual_ages(annuity).joined(MODERN_AGES)
    for variable, mean, sd in zip(variables, moments.mean, np.nan_to_num(moments.sd), strict=True):
        if not variable.scaled and variable.quantity in ("entry_age", "attained_age", "age", "age2", "age3"):
            ages = ages.joined(AgeRange(max(np.floor(mean - sd), 0), np.ceil(mean + sd), np.ceil(mean + sd)))
    return ages


def classes_of(
    found: GroupMoments, method: Method, names: Sequence[str], layout: Layout, amount: str | None
) -> list[Class]:
    if method.name == "daw":
        raise UsageError(
            f"{Option('method', 'daw')} needs the policies, for its correlation ratios. From moments, use corners."
        )
    places, constants = _places(found, method, names), _constants(layout)
    order = [*places, *(place for place in range(len(found.variables)) if place not in places)]
    variables = [Variable.parse(found.variables[place]) for place in order]
    if twice := constants.keys() & {*found.by, *found.variables}:
        raise UsageError(f"{found.origin} already gives {some(sorted(twice))}. Drop that {Option('set')}.")
    classes = []
    for label, moments in found.groups.items():
        fixed = dict(zip(found.by, label, strict=True)) | constants
        product = code_of("product", str(fixed.get("product", "")))
        if product is None:
            annuity = all(set(variable.parts) <= set(ANNUITY_COLUMNS) for variable in variables)
        else:
            annuity = product >= ANNUITY
        column = amount or found.amount or ("annuity" if annuity else "sum_assured")
        if column in COLUMNS and column not in CODES and not (amount or found.amount):
            note(f"The moments' total is written as {column}; {Option('amounts')} names another column.")
        if not annuity and product is not None and "premium_term" not in {*fixed, *found.variables}:
            note(f"The moments give no premium_term, so premiums run for the whole term. {Option('set')} changes that.")
        title = ", ".join(filter(None, label)) or "the whole book"
        own = moments.of(order)
        ages = _ages(variables, own, annuity) if product is not None else AgeRange(-np.inf, np.inf, np.inf)
        chosen, others = variables[: len(places)], variables[len(places) :]
        classes.append(Class(title, fixed, column, own, chosen, others, key=(0, label), ages=ages))
    return classes
