"""Make a pocket, by whichever method is asked for."""

from npoint_cli.reports.pocket_charts import density
from npoint_cli.tasks.formula_pocket import formula_pocket
from npoint_cli.tasks.inforce_pocket import inforce_pocket
from npoint_cli.tasks.judging import JudgedPocket, with_report
from npoint_cli.tasks.outputs import Drawing, Outcome
from npoint_cli.tasks.pocket_request import PocketRequest
from npoint_cli.tasks.request import task


def _study(request: PocketRequest) -> JudgedPocket:
    if request.is_formula:
        return formula_pocket(request)
    if not request.for_another_model:
        return inforce_pocket(request)
    from npoint_cli.tasks.outside_pocket import outside_pocket  # slow to import

    return outside_pocket(request)


@task("book")
def pocket(request: PocketRequest) -> Outcome:
    """Shrink a book to a pocket model office: a few weighted rows that stand in for it on any basis.

    Returns
    -------
    The chosen rows with all their columns, and weight. Those of a frame keep its index and its types. A formula's
    points have our own columns, and method and class_policies.

    Examples
    --------
    $ npoint pocket sample_data/mixed_book.csv -b configs/assurances --item reserve -o pocket.csv
    $ npoint pocket --moments sample_data/moments/king_50.csv --method corners --set product=whole_life
    >>> book = pd.read_csv("sample_data/mixed_book.csv")
    >>> pocket = api.pocket(book, points=50)
    >>> len(pocket), round(pocket.weight.sum())
    (50, 10000)
    """
    request.read_settings()
    study = _study(request)
    outcome = Outcome(study.pocket or {}, verbatim=True)
    if request.judged or request.report:
        outcome = with_report(outcome, study, request, request.tolerance)
    if study.report and request.judged and not request.report:
        outcome.aside = study.report.sheet()
    if request.plot and study.subject:
        outcome.files[request.plot] = Drawing(density(study.subject.book, study.subject.pocket))
    return outcome
