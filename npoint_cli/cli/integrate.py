from typing import Any

import click

from npoint_cli import limits
from npoint_cli.arrays import Sheet
from npoint_cli.basis.load import load_bases
from npoint_cli.cli import options
from npoint_cli.cli.job import Job, job_command
from npoint_cli.errors import UsageError, notes
from npoint_cli.inforce.layout import Layout
from npoint_cli.integration import actuarial
from npoint_cli.integration.lives import FUNCTIONS, WITHIN_YEAR
from npoint_cli.integration.rules import listing
from npoint_cli.products import SEXES
from npoint_cli.reports.subject_charts import error_against_points
from npoint_cli.tasks.integrate import Tabulation, hundred_deaths, integrate_file

_AGE, _SEX = click.IntRange(0, limits.AGE), click.Choice(SEXES[:2], case_sensitive=False)
_OF_FILE = ("x", "y", "slabs", "lives", "weights", "slope", "x2", "pad_zeros")
_OF_BASIS = ("function", "age", "age2", "age3", "sex", "sex2", "sex3", "duration", "term", "within_year")


@job_command
@click.argument("file", required=False)
@click.option("--x", metavar="COLUMN", help="The column of x, or of ages.")
@click.option("--y", metavar="COLUMN", help="The column of values.")
@options.names("--rule", "rules", metavar="NAME", help="A rule from --list. Repeats. [default: all that fit]")
@click.option("--points", type=click.IntRange(1, 10**5), help="The n of a rule that has one.")
@click.option("--interest", type=options.rate(-0.5, 1), help="Discount from the first x at this rate.")
@click.option("--slabs", is_flag=True, help="Each value is the total from its x to the next.")
@click.option(
    "--lives", is_flag=True, help="The values are l at every nth age: give the assurance and annuity at each."
)
@click.option("--weights", metavar="COLUMN", help="Find the sum of this column times y, from a few points.")
@click.option("--slope", metavar="COLUMN", help="The derivative of y, at least at each end.")
@click.option("--x2", metavar="COLUMN", help="A second variable, for Burnside's rule over a rectangle.")
@click.option("--pad-zeros", is_flag=True, help="The values are 0 past the last x.")
@options.basis()
@click.option(
    "--function",
    type=click.Choice(list(FUNCTIONS)),
    metavar="NAME",
    help=f"{', '.join(FUNCTIONS)}. [default: assurance]",
)
@click.option("--age", multiple=True, type=_AGE, help="The first life's age. Repeats.")
@click.option("--age2", type=_AGE, help="The second life's age.")
@click.option("--age3", type=_AGE, help="The third life's age.")
@click.option("--sex", type=_SEX, help="The first life's sex.")
@click.option("--sex2", type=_SEX, help="The second life's sex.")
@click.option("--sex3", type=_SEX, help="The third life's sex.")
@click.option("--duration", type=_AGE, help="Years since selection, on a select basis. [default: 0]")
@click.option("--term", type=options.number(0.01, 1000), help="For so many years only.")
@click.option(
    "--step",
    type=options.number(0.01, 200),
    help="Years between points. [default: 5 for life; one panel over a term]",
)
@click.option(
    "--within-year",
    type=click.Choice(WITHIN_YEAR),
    help="How deaths fall between whole ages. [default: uniform]",
)
@click.option("--list", "list_rules", is_flag=True, help="List the rules, with their span, degree and source.")
@click.option("--coefficients", is_flag=True, help="Print a rule's discounted weights.")
@click.option("--hundred-deaths", is_flag=True, help="Print the deaths in each decade out of 100 alive.")
@options.plot
@options.reading
def integrate(
    job: Job,
    file: str | None,
    rules: list[str],
    points: int | None,
    plot: str | None,
    layout: Layout,
    **given: Any,
) -> None:
    """Integrate the values in FILE, or a life function of a basis, by the classical rules.

    \b
    Example:
      npoint integrate -b configs/assurances/a1924-29.yaml --function assurance --age 40 --step 10
    """
    job.reserve_plot(plot)
    given["bases"] = load_bases(given["bases"], context=layout.for_bases())
    if any(basis.rules or basis.overrides for basis in given["bases"]):
        notes.info("There is no book here, so a basis's products and rules are not used.")
    if given["list_rules"]:
        sheet = listing(points)
    elif given["coefficients"]:
        sheet = _coefficients(rules, points, given)
    elif bool(file) == bool(given["bases"]):
        raise UsageError("Give a FILE with --x and --y, or -b BASIS with --age; or ask for --list or --coefficients.")
    else:
        sheet = _from_file(file, rules, points, layout, given) if file else _from_basis(rules, points, given)
    job.write(sheet)
    if plot:
        errors = sheet.get("error", sheet.get("error_estimate"))
        if errors is None:
            raise UsageError("--plot draws errors against points, and this result has no errors.")
        job.draw(error_against_points(sheet["rule"], sheet["points"], errors), plot)


def _coefficients(rules: list[str], points: int | None, given: dict[str, Any]) -> Sheet:
    forwards = {rate for basis in given["bases"] for rate in basis.usual.interest.forwards}
    rates = forwards | ({given["interest"]} - {None})
    if not rules or len(rates) > 1:
        raise UsageError("--coefficients needs --rule NAME, and one flat rate: from --interest or from -b.")
    return actuarial.coefficients(rules, points, rates.pop() if rates else 0.0, given["step"] or 1.0)


def _from_file(file: str, rules: list[str], points: int | None, layout: Layout, given: dict[str, Any]) -> Sheet:
    options.refuse_with("a FILE", **options.picked(given, *_OF_BASIS, "step"))
    if not (given["x"] and given["y"]):
        raise UsageError("Name the columns of FILE with --x and --y.")
    if sum(bool(given[name]) for name in ("slabs", "lives", "weights", "x2")) > 1:
        raise UsageError("Choose one of --slabs, --lives, --weights and --x2.")
    columns = {name: given[name] for name in ("x", "y", "weights", "slope", "x2") if given[name]}
    flags = options.picked(given, "slabs", "lives", "pad_zeros")
    request = Tabulation(file, layout.reading, columns, rules, points, given["interest"] or 0.0, **flags)
    if given["hundred_deaths"]:
        return hundred_deaths(request)
    if given["x2"]:
        options.refuse_with("--x2", interest=given["interest"], rule=[rule for rule in rules if rule != "burnside"])
    if given["lives"] and given["interest"] is None:
        raise UsageError("--lives needs --interest, which may be 0%.")
    return integrate_file(request)


def _from_basis(rules: list[str], points: int | None, given: dict[str, Any]) -> Sheet:
    options.refuse_with("-b", **options.picked(given, *_OF_FILE, "interest"))
    bases = given["bases"]
    sex, *sexes = (SEXES.index((given[name] or "").upper()) for name in ("sex", "sex2", "sex3"))
    if given["hundred_deaths"]:
        if len(bases) > 1:
            raise UsageError("--hundred-deaths takes one basis.")
        return actuarial.hundred_deaths(actuarial.decennial_lives(bases[0], given["age"], sex))
    if not given["age"]:
        raise UsageError("Give the age, as in --age 40.")
    others = [
        (given[name], other) for name, other in zip(("age2", "age3"), sexes, strict=True) if given[name] is not None
    ]
    question = actuarial.Question(
        given["function"] or "assurance",
        given["age"],
        sex,
        others,
        given["duration"] or 0,
        given["term"],
        given["step"],
        given["within_year"] or "uniform",
    )
    return actuarial.integrate_bases(bases, question, rules, points)
