"""The table of payments, and the recipes of CONTRIBUTING.md, followed on a copy of the package."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import npoint_cli
from npoint_cli.valuation.payments import PAYMENTS

BOOK = pd.DataFrame(
    [
        {"product": "endowment", "entry_age": 50, "duration": 3, "term": 10, "sum_assured": 1000, "bonus": 200},
        {"product": "annuity", "age": 70, "annuity": 100},
    ]
).assign(premium=[90, None])
BASIS = {
    "method": "gross_premium",
    "interest": "4%",
    "mortality": "soa:42",
    "claims": "immediate",
    "expenses": {"per_policy": 3, "per_claim": 20, "share_of_premium": "2%"},
    "commission": "5%",
    "lapse": "6%",
    "surrender_value": "90%",
}
INCOME = ["premiums"]


@pytest.mark.parametrize("projection", ["yearly", "monthly"])
def test_every_payment_is_made_and_the_flows_add_up_to_the_reserve(npoint, projection):
    basis = BASIS | {"projection": projection}
    reserve = npoint.value(BOOK, basis).frame.reserve[0]
    assert npoint.value(BOOK, basis, "--cashflows").frame.present_value.sum() == approx(reserve, rel=1e-12)

    # With no interest, each present value is the plain total of the flows that the table puts into it.
    items = npoint.value(BOOK, basis | {"interest": "0%"}).frame.iloc[0]
    flows = npoint.value(BOOK, basis | {"interest": "0%"}, "--cashflows").frame.sum()
    for payment in PAYMENTS:
        assert all(flows[column] > 0 for column in payment.columns) and items[payment.item] > 0, payment
        assert payment.sign == (-1 if payment.flow in INCOME else 1)
    outgo = {payment.flow for payment in PAYMENTS} - set(INCOME)
    assert flows[list(outgo)].sum() == approx(items.pv_benefits + items.pv_bonuses + items.pv_expenses, rel=1e-12)
    assert flows[INCOME].sum() == approx(items.pv_premiums, rel=1e-12)
    assert flows.net_outgo == approx(items.reserve, rel=1e-12)


class EditedCopy:
    """A copy of the package, to edit and then run."""

    def __init__(self, folder):
        ignored = shutil.ignore_patterns("npoint-*")
        self.package = shutil.copytree(Path(npoint_cli.__file__).parent, folder / "copy" / "npoint_cli", ignore=ignored)

    def edit(self, name, old, new):
        text = (self.package / name).read_text(encoding="utf-8")
        assert old in text
        (self.package / name).write_text(text.replace(old, new), encoding="utf-8")

    def __call__(self, line):
        environment = os.environ | {"PYTHONPATH": str(self.package.parent)}
        command = [sys.executable, "-m", "npoint_cli", *line.split()]
        return pd.read_csv(io.BytesIO(subprocess.check_output(command, env=environment)))


def _add_a_levy(copy):
    copy.edit(
        "valuation/payments.py", "PAYMENTS = (", 'PAYMENTS = (Payment("levy", "levy", "pv_expenses", When.IN_FORCE),'
    )
    copy.edit("valuation/monthly/assurances.py", "premiums=premium,", "premiums=premium, levy=0.01 * premium,")
    levy = 'yield self._flow("levy", "premium", contract.premiums.scaled(0.01))'
    copy.edit("valuation/yearly/assurances.py", "if expenses.initial:", f"{levy}\n        if expenses.initial:")


def _add_two_products(copy):
    copy.edit("products/annuities.py", "    ),\n)", '    ),\n    Annuity("school_fees", ""),\n)')
    (copy.package / "products" / "half_cover.py").write_text(
        "from npoint_cli.products.kinds import Assurance\n"
        'ASSURANCES = (Assurance("half_cover", on_death=lambda contract, years: 0.5 + 0 * years),)\n'
    )


@pytest.mark.slow
def test_a_new_payment_a_new_annuity_and_a_new_assurance_are_valued_by_both_projections(npoint, tmp_path):
    """A levy of 1% of each premium is the same as 1% more commission. It also moves every payment in the table."""
    copy = EditedCopy(tmp_path)
    _add_a_levy(copy)
    _add_two_products(copy)
    for projection in ("yearly", "monthly"):
        expected = npoint.value(BOOK, BASIS | {"projection": projection, "commission": "6%"}).frame.reserve[0]
        npoint.write("basis.yaml", BASIS | {"projection": projection})
        flows = copy("value book.csv -b basis.yaml --cashflows").sum()
        assert flows.levy == approx(0.01 * flows.premiums)
        assert flows.present_value == approx(expected) == copy("value book.csv -b basis.yaml").reserve[0]

    book = BOOK.assign(bonus=0)
    for projection in ("yearly", "monthly"):
        basis = {"method": "gross_premium", "interest": "4%", "mortality": "soa:42", "projection": projection}
        expected = npoint.each(book.assign(product=["term", "annuity"]), basis).pv_benefits * [0.5, 1]
        npoint.write("book.csv", book.assign(product=["half_cover", "school_fees"]))
        assert copy("value book.csv -b basis.yaml --per-policy").pv_benefits.tolist() == approx(expected.tolist())
