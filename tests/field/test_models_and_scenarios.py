"""Scenario files and models' output from the field. Each remedy that is printed must lead to the right figure."""

from pathlib import Path

import pytest
import yaml
from pytest import approx

CASES = {
    name: case | {"folder": folder}
    for folder in (Path(__file__).parent / name for name in ("extracts-and-scenarios", "model-output"))
    for name, case in yaml.safe_load((folder / "cases.yaml").read_text(encoding="utf-8")).items()
}
# The options that a case's message advises; and any that it advises to remove.
REMEDIES = {
    "steps-as-years": ("--per-year 12", ""),
    "t-as-years": ("--per-year 12", ""),
    "scenario-rates-per-month": ("--read-as return", ""),
    "deflator-as-rate": ("", "--curve-unit percent"),
    "short-rate-as-spot": ("--curve forward", ""),
    "age-as-entry-age": ("", "--map entry_age=age"),
    "premium-per-month": ("--map modal_premium=GROSS_PREMIUM --map premium_frequency=GROSS_PREMIUM_FREQ", ""),
    "lives-as-count": ("--ignore lives", "--map count=lives"),
    "paths-from-zero": ("--match-paths from-0", ""),
    "weights-sorted": ("--match-paths order", ""),
    "scenario-column-as-result": ("--map scenario=iteration", ""),
}


@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_figure_or_a_message_that_leads_to_it(npoint, monkeypatch, name):
    case = CASES[name]
    monkeypatch.chdir(case["folder"])
    result = npoint(case["run"])
    figures = case.get("gives", case.get("or_gives", {}))
    if name in REMEDIES:
        added, removed = REMEDIES[name]
        message = result.warnings[0] if "warns" in case else result.refusal
        assert all(
            words in message for words in (case.get("warns") or case["refuses"], added, removed.partition(" ")[0])
        )
        result = npoint(f"{case['run'].replace(removed, '')} {added}")
    elif "refuses" in case:
        result.refused(case["refuses"])
        return
    elif not figures:
        assert result.code == 0 and any(case["warns"] in warning for warning in result.warnings)
        return
    assert not [warning for warning in result.warnings if "tails rest on" not in warning]
    for column, figure in figures.items():
        assert result.frame[column].iloc[-1] == approx(figure, rel=2e-6)


def test_a_balance_is_taken_at_one_period(npoint, monkeypatch):
    monkeypatch.chdir(CASES["stock-summed"]["folder"])
    result = npoint("check four.csv --results out.csv --time t --at 0 --item bel")
    assert result.frame.exact[0] == approx(12_385, abs=0.5) and not result.warnings
    assert not npoint("check four.csv --flows out.csv --time t --per-year 12 --item claims").warnings
    npoint("check four.csv --results out.csv --time t --at 99").refused("period 99", "0 to 36")


@pytest.mark.parametrize(
    ("headings", "second"),
    [
        ("qx,qy,q2x,q2y", "rates"),
        ("Men,Women,SM,SF", "rates"),
        ("male,female,male_q_per_1000,female_q_per_1000", "per mille"),
        ("male,female,lx male,lx female", "lives"),
    ],
)
def test_two_tables_under_titles_of_their_own_are_a_doubt(npoint, headings, second):
    def text(factor):
        lives, rows = 1e5, []
        for age in range(20, 101):
            q = 0.0005 * 1.09 ** (age - 20)
            other = {"rates": factor * q, "per mille": 1000 * factor * q, "lives": lives}[second]
            rows.append(f"{age},{q:.7f},{q:.7f},{other:.6f},{other:.6f}\n")
            lives *= 1 - factor * q
        return f",Old,,New,\nage,{headings}\n{''.join(rows)}"

    npoint(f"table show {npoint.write('t.csv', text(0.8))}").refused("may be a table too")
    if second == "lives":
        assert "table too" not in npoint(f"table show {npoint.write('t.csv', text(1))}").err
