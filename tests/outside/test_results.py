import html.parser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks import lifelib_data, savings_model
from npoint_cli import api

BOOK = savings_model.policies(4000)
BASE = savings_model.results(BOOK)


@pytest.fixture
def files(npoint):
    npoint.write("book.csv", BOOK)
    npoint.write("base.csv", BASE)
    npoint.write("lapse.csv", savings_model.results(BOOK, lapse=1.5))
    return npoint


@pytest.mark.parametrize(("points", "within"), [(200, 0.02), (100, 0.05), (50, 0.15)])
def test_lifelibs_stresses_from_its_base_run_alone(points, within):
    """One draw's error varies tenfold with the seed and with the processor's rounding, so the median is judged."""
    runs = lifelib_data.runs("pv")
    worst_errors = []
    for seed in range(5):
        pocket = api.pocket(lifelib_data.policies(), results=runs["base"], points=points, seed=seed)
        report = api.check(pocket, results=runs)
        assert len(pocket) <= points and report[report.basis == "base"].fitted.all()
        worst_errors.append(report.error_pct.abs().max())
    assert pd.Series(worst_errors).median() < within


def test_lifelibs_yearly_cash_flows():
    flows = lifelib_data.runs("cashflows")
    pocket = api.pocket(lifelib_data.policies(), results=[lifelib_data.runs("pv")["base"], flows["base"]])
    for _, report in api.check(pocket, results=flows).groupby("basis"):
        assert report.error.abs().max() < 0.01 * report.exact.abs().max()


def test_a_column_of_checks_and_empty_last_years_do_not_change_the_pocket():
    book = BOOK[:600]
    years = np.arange(1, 13)
    random = np.random.default_rng(0)
    claims = np.outer(BASE.iloc[:600, 1], 0.9**years) * random.uniform(0.5, 1.5, (600, 12))

    def flows(**kinds):
        columns = {f"{name}_{n + 1}": year for name, grid in kinds.items() for n, year in enumerate(grid.T)}
        return book.iloc[:, :1].assign(**columns)

    rounding = 1e-15 * claims.max() * random.normal(size=(600, 20))
    runs = flows(claims=claims), flows(claims=np.hstack([claims, rounding[:, 12:]]), check=rounding)
    clean, noisy = (api.pocket(book, results=BASE[:600], flows=run, points=30) for run in runs)
    assert list(noisy.index) == list(clean.index)
    assert list(noisy.weight) == approx(list(clean.weight))
    # A nil column of surrenders still says that the lapse stresses will be adverse.
    adverse = api.pocket(book, results=BASE[:600], flows=flows(claims=claims, surrenders=0 * claims), points=30)
    assert list(adverse.index) != list(clean.index)


def test_an_awkward_file_is_understood_and_holds_under_stress(files):
    result = files("pocket book.csv --results base.csv --validate lapse.csv -o p.csv --tolerance 0.1% --points 200")
    assert result.code == 0
    for words in (
        "9999 taken as a marker",
        "Categories: plan, gender",
        "Amounts: fund, cover",
        "currency (constant)",
        "agent (adds nothing",
    ):
        assert words in result.err
    pocket = pd.read_csv("p.csv", dtype={"policy_id": str})
    assert (pocket.policy_count > 0).all() and (pocket.weight > 0).all()
    assert pocket.weight @ BASE.set_index("policy_id").pv_net[pocket.policy_id].to_numpy() == approx(
        BASE.pv_net.sum(), rel=1e-10
    )


def test_row_order_never_matters(files):
    first = files("pocket book.csv --results base.csv --points 30").frame
    files.write("book.csv", BOOK[::-1])
    files.write("base.csv", BASE.sample(frac=1, random_state=1))
    assert files("pocket book.csv --results base.csv --points 30").frame[::-1].reset_index(drop=True).equals(first)


def test_groups_kept_policies_a_cap_and_named_columns(files):
    files.write("keep.csv", "policy_id\n0000007\n")
    result = files(
        "pocket book.csv --results base.csv --by plan --keep keep.csv --max-weight 80 --points 120 --vars "
        "issue_age,agent --amount cover -o p.csv"
    )
    assert "Numbers: issue_age, agent" in result.err and "months_run (not in --vars)" in result.err
    pocket = pd.read_csv("p.csv", dtype={"policy_id": str}).set_index("policy_id")
    assert pocket.weight["0000007"] == 1 and pocket.weight.max() <= 80 and len(pocket) <= 120
    assert files("check p.csv --results base.csv --inforce book.csv --by plan").frame.fitted.all()
    files("check p.csv --results base.csv --by plan").refused("--inforce", code=2)
    files("pocket book.csv --results base.csv --by plan --points 3").refused("at least 4 points")


def test_a_tolerance_finds_few_points(files):
    result = files("pocket book.csv --results base.csv --validate lapse.csv --tolerance 1% -o p.csv")
    assert result.code == 0 and "no longer independent" in result.err and len(pd.read_csv("p.csv")) < 60
    assert files("check p.csv --results lapse.csv --tolerance 1%").code == 0
    assert files("check p.csv --results lapse.csv --tolerance 0.0001%").code == 3


@pytest.mark.parametrize(
    ("results", "words"),
    [
        (BASE[1:], ["book.csv has 1 ID that base.csv lacks", "0000001"]),
        (pd.concat([BASE, BASE[:1].assign(policy_id="X")]), ["base.csv has 1 ID that book.csv lacks", "'X'"]),
        (pd.concat([BASE, BASE[4:5]]), ["line 4002", "'0000005' is repeated from line 6"]),
        (BASE.assign(pv_net=BASE.pv_net.mask(BASE.index == 3)), ["line 5, pv_net: is blank"]),
    ],
)
def test_ids_must_match_one_to_one(files, results, words):
    files.write("base.csv", results)
    files("pocket book.csv --results base.csv").refused(*words)


def test_only_an_id_is_needed(files):
    files.write("ids.csv", BOOK[["policy_id"]].rename(columns={"policy_id": "ref"}))
    files.write("base.csv", BASE.rename(columns={"policy_id": "ref"}))
    files("pocket ids.csv --results base.csv --id ref --points 20 -o p.csv")
    assert files("check p.csv --results base.csv --id ref").frame.fitted.all()


def prophet(book):
    head = (
        "Synthetic points, café\r\nOUTPUT_FORMAT, mpf\r\nNUMLINES, "
        f"{len(book)}\r\nVARIABLE_TYPES,T1,I,T20,I,I,I,I,N,I\r\n"
    )
    head += "!,SPCODE,POL_NUMBER,AGE_AT_ENTRY,SEX,POL_TERM_Y,DURATIONIF_M,SUM_ASSURED,INIT_POLS_IF\r\n"
    rows = [
        f'*,1,"{r.policy_id}",{r.issue_age},{int(r.gender == "F")},{r.policy_term},{r.months_run},'
        f"{r.cover:.2f},{r.policy_count}\r\n"
        for r in book.itertuples()
    ]
    return (head + "".join(rows) + "\r\n##END, of file\r\n").encode("cp1252")


def test_a_prophet_file_is_scaled_and_otherwise_untouched(files):
    original = prophet(BOOK)
    files.write("book.rpt", original)
    assert files("pocket book.rpt --results base.csv --scale INIT_POLS_IF --points 40 -o p.rpt").code == 0
    before, after = original.split(b"\r\n"), Path("p.rpt").read_bytes().split(b"\r\n")
    assert after[:5] == [*before[:2], b"NUMLINES, 40", before[3][:-1] + b"N", before[4]] and after[-3:] == before[-3:]
    assert {row.rpartition(b",")[0] for row in after[5:-3]} < {row.rpartition(b",")[0] for row in before}
    assert files("check p.rpt --results base.csv --inforce book.rpt --report r.html").frame.fitted.all()
    files("check p.rpt --results base.csv").refused("--inforce")


def test_a_prophet_file_is_valued_and_asks_about_sex_when_it_matters(npoint):
    data = prophet(BOOK[:200])
    unisex, sexed = (
        {"interest": "3%", "mortality": "soa:42"},
        {"interest": "3%", "mortality": {"male": "soa:42", "female": "soa:36"}},
    )
    assert npoint.value(data, unisex, "--set product=term").frame.policies[0] == BOOK.policy_count[:200].sum()
    npoint.value(data, sexed, "--set product=term").refused("line 6, SEX", "--code")
    assert npoint.value(data, sexed, "--set product=term --code sex:0=M --code sex:1=F").code == 0
    npoint.value(data.replace(b"NUMLINES, 200", b"NUMLINES, 201"), unisex, "--set product=term").refused("NUMLINES")


class Tags(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_self_contained_repeatable_and_inert(files):
    attack = "<script>$\\bad{$</script>"
    files.write("book.csv", BOOK.replace({"plan": {"bond": attack}}).rename(columns={"fund": "<b>fund"}))
    line = "pocket book.csv --results base.csv --validate lapse.csv --by plan --points 60 --report r.html"
    assert files(line).code == 0
    first = Path("r.html").read_text(encoding="utf-8")
    page = Tags(first)
    assert (
        "script" not in page.tags
        and attack in page.text
        and "Unfitted errors" in page.text
        and "Fitted figures" in page.text
    )
    assert len(page.sources) == 3 and all(source.startswith("data:image/png") for source in page.sources)
    files(line)
    assert Path("r.html").read_text(encoding="utf-8") == first
