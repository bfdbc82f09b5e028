import io
import shutil

import pandas as pd
import pytest
from pytest import approx

from npoint_cli import api
from npoint_cli.tasks.catalogue import COMMANDS

BASIS = {"name": "b", "interest": "3%", "mortality": "soa:256"}


def test_frames_give_what_the_commands_give(npoint, mixed):
    pairs = [
        (api.value(mixed, BASIS, by="sex"), npoint.value(mixed, BASIS, "--by sex")),
        (api.value(mixed, BASIS, per_policy=True), npoint.value(mixed, BASIS, "--per-policy")),
        (api.cash_flows("book.csv", "basis.yaml"), npoint.value(mixed, BASIS, "--cashflows")),
        (api.moments(mixed, by="product"), npoint("moments book.csv --by product")),
        (api.pocket(mixed, method="corners").fillna(0), npoint("pocket book.csv --method corners")),
    ]
    for frame, result in pairs:
        pd.testing.assert_frame_equal(frame, result.frame.fillna(0), check_dtype=False, rtol=1e-9, atol=1e-9)


def test_a_frames_pocket_is_its_own_rows(mixed):
    book = mixed.drop(columns="premium").set_axis(mixed.policy_id.str.lower().to_numpy())
    pocket = api.pocket(book, points=20)
    assert pocket.drop(columns="weight").equals(book.loc[pocket.index]) and pocket.weight.sum() == approx(len(book))


def test_bad_data_raises_with_its_row(mixed):
    with pytest.raises(api.DataError, match="book, line 3, duration: 'two' is not a number"):
        api.value(mixed[:2].assign(duration=[1, "two"]), BASIS)


@pytest.fixture
def samples(npoint, root):
    for name in ("sample_data", "configs"):
        shutil.copytree(root / name, name)
    npoint.write("small.csv", pd.read_csv("sample_data/mixed_book.csv")[:150])
    npoint.write("basis.yaml", BASIS)
    npoint.write("curves.csv", "scenario,year,rate\nlow,1,1%\nlow,2,1.5%\nhigh,1,5%\nhigh,2,6%\n")
    npoint.write("stress.yaml", {"up": {"mortality": "+15%"}})
    return npoint


def read(name):
    return pd.read_csv(f"sample_data/{name}.csv")


CSO, IAM = "configs/assurances/cso-2017.yaml", "configs/annuities/iam-2012.yaml"
CALLS = {
    "value small.csv -b basis.yaml --vary interest=2%,4% --stress stress.yaml": lambda: api.value(
        "small.csv", BASIS, vary={"interest": [0.02, 0.04]}, stress={"up": {"mortality": "+15%"}}
    ).assign(
        basis=lambda frame: frame.basis.replace(
            {"b interest=0.02": "b interest=2%", "b interest=0.04": "b interest=4%"}
        )
    ),
    "value small.csv -b basis.yaml --cashflows --scenarios curves.csv --curve forward": lambda: api.cash_flows(
        "small.csv", BASIS, scenarios=pd.read_csv("curves.csv"), curve="forward"
    ),
    f"value small.csv -b basis.yaml -b {CSO} --change-from b": lambda: api.value(
        "small.csv", [BASIS, CSO], change_from="b"
    ),
    "check small.csv --inforce small.csv -b basis.yaml --vary interest=1%:2%:1%": lambda: api.check(
        "small.csv", inforce="small.csv", basis=BASIS, vary={"interest": "1%:2%:1%"}
    ),
    "compare small.csv -b basis.yaml --points 30": lambda: api.compare(pd.read_csv("small.csv"), BASIS, points=30),
    "validate small.csv -b basis.yaml": lambda: api.validate("small.csv", BASIS),
    f"lastsurvivor sample_data/annuity_book.csv -b {IAM} --method taylor --detail": lambda: api.lastsurvivor(
        read("annuity_book"), IAM, method="taylor", detail=True
    ),
    f"lastsurvivor -b {IAM} --coefficients --age 70": lambda: api.lastsurvivor(None, IAM, coefficients=True, age=70),
    f"experience sample_data/experience.csv -b {CSO} --by sex --prior gamma:100,100": lambda: api.experience(
        read("experience"), CSO, by="sex", prior="gamma:100,100"
    ),
    "graduate sample_data/experience.csv --where sex=M --exposure exposure --deaths claims --h 1e6": lambda: (
        api.graduate(read("experience").query("sex == 'M'"), exposure="exposure", deaths="claims", h=1e6)
    ),
    "graduate --describe --method minimum-r --terms 9": lambda: api.graduate(
        describe=True, method="minimum-r", terms=9
    ),
    "interpolate sample_data/annuity_certain.csv --x interest --y annuity --at 2.75%": lambda: api.interpolate(
        read("annuity_certain"), x="interest", y="annuity", at=0.0275
    ),
    "integrate sample_data/experience.csv --where sex=F --x age --y exposure --interest 3%": lambda: api.integrate(
        read("experience"), x="age", y="exposure", interest="3%", layout={"where": ["sex=F"]}
    ),
    "integrate -b basis.yaml --age 40 --age 50 --step 10": lambda: api.integrate(basis=BASIS, age=[40, 50], step=10),
    "table show soa:2360": lambda: api.table_show("soa:2360"),
    "table search 2017 CSO": lambda: api.table_search("2017 CSO"),
}


@pytest.mark.parametrize("line", CALLS)
def test_each_command_has_its_function(samples, line):
    frame = pd.read_csv(io.StringIO(CALLS[line]().to_csv(index=False).replace("True", "true")))
    pd.testing.assert_frame_equal(frame, samples(line).frame, check_dtype=False, rtol=1e-9, atol=1e-6)


def test_no_command_lacks_a_function():
    assert {name.partition("_")[0] for name in api.__all__} >= set(COMMANDS) - {"example"}


def test_a_book_may_be_several_frames(mixed):
    parts = [mixed[:100], mixed[100:].drop(columns="region")]
    assert api.value(parts, BASIS).reserve[0] == approx(api.value(mixed, BASIS).reserve[0])


@pytest.mark.parametrize(
    "call",
    [
        lambda: api.integrate(basis=BASIS, age=40.5),
        lambda: api.integrate(basis=BASIS, age=40, interest=3),
        lambda: api.integrate(basis=BASIS, age=40, function="asurance"),
        lambda: api.graduate(describe=True, method="spencer-21", h=3),
        lambda: api.interpolate("none.csv", x="x", y="y"),
        lambda: api.experience("none.csv", claims={"claims": 2}),
        lambda: api.value([], BASIS),
        lambda: api.value("none.csv", BASIS, vary=3),
        lambda: api.pocket("none.csv", max_rows=60),
        lambda: api.lastsurvivor(None, BASIS),
    ],
)
def test_bad_arguments_raise(call):
    with pytest.raises(api.UsageError):
        call()
