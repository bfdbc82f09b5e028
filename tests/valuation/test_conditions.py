"""A condition takes the policies that it names, and no others. Each figure is a sum that can be done by hand."""

import pandas as pd
import pytest
from pytest import approx

# With q = 1 at the last age and no interest, an annuity in arrears is worth the chances of living to each payment.
TABLE = "age,q\n" + "".join(f"{age},0.2\n" for age in range(40, 71)) + "71,1\n"
BASIS = {"interest": 0, "mortality": "q.csv"}
BOOK = pd.DataFrame(
    {
        "product": "annuity",
        "age": [68, 69, 70, 70],
        "annuity": [1, 20, 300, 4000],
        "fund": ["WP", "UL", "NP", "UL"],
        "sold": ["2019-12-31", "2020-01-01", "2020-06-30", "2021-01-01"],
    }
)


@pytest.fixture(autouse=True)
def table(npoint):
    npoint.write("q.csv", TABLE)


def annuities_of(npoint, *options):
    npoint.write("book.csv", BOOK)
    npoint.write("basis.yaml", BASIS)
    rows = npoint("value book.csv -b basis.yaml --by annuity", *options).frame
    return rows.annuity.sum()


@pytest.mark.parametrize(
    ("condition", "total"),
    [
        ("age>=69", 4320),
        ("age>69", 4300),
        ("age<=69", 21),
        ("age<69", 1),
        ("sold>=2020-01-01", 4320),
        ("sold<2020-06-30", 21),
    ],
)
def test_where_compares_numbers_and_dates(npoint, condition, total):
    assert annuities_of(npoint, "--where", condition) == total


def test_where_adds_to_the_layouts_condition_on_the_same_column(npoint):
    npoint.write("layout.yaml", {"where": {"fund": {"not": "UL"}}})
    assert annuities_of(npoint, "--layout", "layout.yaml", "--where", "fund!=WP") == 300


@pytest.mark.parametrize("projection", ["yearly", "monthly"])
@pytest.mark.parametrize(
    ("where", "lives"),
    [
        ({"age": {"from": 70}}, {"age": 70, "age2": 69}),
        ({"smoker": "S"}, {"age": 70, "age2": 69, "smoker": "S", "smoker2": "N"}),
        ({"sex": "M"}, {"age": 70, "age2": 69, "sex": "M", "sex2": "F"}),
    ],
    ids=["age", "smoker", "sex"],
)
def test_a_rules_mortality_is_judged_on_each_life_whichever_comes_first(npoint, projection, where, lives):
    """The rated life is paid once, with a chance of 0.6. The other is paid with chances of 0.8 and 0.64."""
    swapped = {(name[:-1] if name.endswith("2") else f"{name}2"): value for name, value in lives.items()}
    book = [{"product": "last_survivor", "annuity": 1} | couple for couple in (lives, swapped)]
    rules = [{"where": where, "mortality": {"scale": "200%"}}]
    basis = BASIS | {"method": "gross_premium", "projection": projection, "rules": rules}
    assert npoint.each(book, basis).reserve.tolist() == approx([0.6 + 0.8 - 0.6 * 0.8 + 0.64] * 2)


def test_a_new_table_does_not_take_the_old_ones_base_year(npoint):
    improved = BASIS | {"improvement": {"rate": "2%", "base_year": 2000}, "valuation_year": 2026}
    npoint.write("new.csv", TABLE)
    rule = {"where": {"fund": "UL"}, "mortality": {"table": "new.csv"}}
    npoint.value(BOOK, improved | {"rules": [rule]}).refused("base_year", "new.csv")
    stated = rule | {"improvement": {"base_year": 2026}}
    values = npoint.each(BOOK, improved | {"rules": [stated]}).reserve
    assert values[2:].tolist() == approx([300 * (1 - 0.2 * 0.98**26), 4000 * 0.8])


def test_an_extending_basis_adds_to_its_parents_rules_unless_it_drops_them(npoint):
    def rule(fund, scale):
        return {"where": {"fund": fund}, "mortality": {"scale": scale}}

    npoint.write("parent.yaml", BASIS | {"rules": [rule("NP", "200%"), rule("UL", "50%")]})
    child = {"extends": "parent.yaml", "rules": [rule("UL", "150%")]}
    assert npoint.each(BOOK, child).reserve[2:].tolist() == approx([300 * 0.6, 4000 * 0.7])
    assert npoint.each(BOOK, child | {"inherits_rules": False}).reserve[2:].tolist() == approx([300 * 0.8, 4000 * 0.7])
