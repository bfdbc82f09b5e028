"""Classes from moments alone, with no policies."""

from collections.abc import Sequence

import numpy as np

from npoint_cli.common.errors import DataError, Location, UsageError, note, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.names import CODES, code_of
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.moments.tally import GroupMoments, MomentVariable
from npoint_cli.pocket.formula.ages import MODERN_AGES, AgeRange, usual_ages
from npoint_cli.pocket.formula.classes import Class
from npoint_cli.pocket.formula.recipe import ANNUITY_COLUMNS
from npoint_cli.points import second_order
from npoint_cli.points.methods import Method
from npoint_cli.points.moments import Moments
from npoint_cli.products import ANNUITY, PAYABLE_ON, PRODUCTS, SEXES


def _places(moments: GroupMoments, method: Method, names: Sequence[str]) -> list[int]:
    """Where the method's variables stand among those of the moments."""
    held = [
        (variable.parts, variable.base, variable.reciprocal)
        for variable in map(MomentVariable.parse, moments.variables)
    ]
    wanted = (
        second_order.VARIABLES
        if method.for_endowments
        else names or moments.variables[: None if method.order == 1 else method.variables]
    )
    if len(wanted) != method.variables and method.order != 1:
        raise DataError(
            f"{Option('method', method.name)} needs {method.variables} variables, and these are {some(wanted)}. Check "
            f"{Option('variables')}.",
            Location(moments.origin),
        )
    places = []
    for variable in map(MomentVariable.parse, wanted):
        if (key := (variable.parts, variable.base, variable.reciprocal)) not in held:
            remedy = (
                f"Make it with {Option('variables', ','.join([*wanted, 'entry_age']))}."
                if method.for_endowments
                else suggest(variable.name, moments.variables)
            )
            raise DataError(f"there are no moments of {variable.name}. {remedy}", Location(moments.origin))
        places.append(held.index(key))
    return places


def _constants(layout: Layout) -> dict[str, str | float | None]:
    words = {"product": PRODUCTS, "payable_on": PAYABLE_ON, **dict.fromkeys(("sex", "sex2", "sex3"), SEXES)}
    return {
        name: words[name][int(value)] if name in words else float(value) for name, value in layout.constants.items()
    }


def _ages(variables: Sequence[MomentVariable], moments: Moments, annuity: bool) -> AgeRange:
    """The usual ages, widened to those within a standard deviation of the mean, which the book must reach."""
    ages = usual_ages(annuity).joined(MODERN_AGES)
    for variable, mean, sd in zip(variables, moments.mean, np.nan_to_num(moments.sd), strict=True):
        if not variable.scaled and variable.quantity in ("entry_age", "attained_age", "age", "age2", "age3"):
            ages = ages.joined(AgeRange(max(np.floor(mean - sd), 0), np.ceil(mean + sd), np.ceil(mean + sd)))
    return ages


def classes_of(
    given: GroupMoments, method: Method, names: Sequence[str], layout: Layout, amount: str | None
) -> list[Class]:
    """A class for each group in a file of moments."""
    if method.name == "daw":
        raise UsageError(
            f"{Option('method', 'daw')} needs the policies, for its correlation ratios. From moments, use corners."
        )
    places = _places(given, method, names)
    constants = _constants(layout)
    order = [*places, *(position for position in range(len(given.variables)) if position not in places)]
    variables = [MomentVariable.parse(given.variables[place]) for place in order]
    if twice := constants.keys() & {*given.by, *given.variables}:
        raise UsageError(f"{given.origin} already gives {some(sorted(twice))}. Drop that {Option('set')}.")
    classes = []
    for label, moments in given.groups.items():
        fixed = dict(zip(given.by, label, strict=True)) | constants
        product = code_of("product", str(fixed.get("product", "")))
        if product is None:
            annuity = all(set(variable.parts) <= set(ANNUITY_COLUMNS) for variable in variables)
        else:
            annuity = product >= ANNUITY
        column = amount or given.amount or ("annuity" if annuity else "sum_assured")
        if column in COLUMNS and column not in CODES and not (amount or given.amount):
            note(f"The moments' total is written as {column}; {Option('amounts')} names another column.")
        if not annuity and product is not None and "premium_term" not in {*fixed, *given.variables}:
            note(f"The moments give no premium_term, so premiums run for the whole term. {Option('set')} changes that.")
        title = ", ".join(filter(None, label)) or "the whole book"
        class_moments = moments.of(order)
        ages = _ages(variables, class_moments, annuity) if product is not None else AgeRange(-np.inf, np.inf, np.inf)
        chosen = variables[: len(places)]
        others = variables[len(places) :]
        classes.append(Class(title, fixed, column, class_moments, chosen, others, key=(0, label), ages=ages))
    return classes
