"""Dates, terms, rules and stresses. Each figure is from an independent loop, and each remedy must lead to it."""

import shutil
from pathlib import Path

import pytest
import yaml
from pytest import approx

FOLDER = Path(__file__).parent / "contracts"
CASES = yaml.safe_load((FOLDER / "cases.yaml").read_text(encoding="utf-8"))
BOTH_RULES = "  - {where: {smoker: S, channel: direct}, mortality: {scale: 198%}}\n"
# For each case that is doubted: the options that are advised, or the words that are advised and the edit to the basis.
REMEDIES = {
    "annuity-term": "--map annuity_term=term --map term=term",
    "annuity-start": "--map annuity_start_date=start_date",
    "annuity-expiry": "--map annuity_end_date=expiry_date",
    "annuity-next-payment": "--map annuity_start_date=commencement_date",
    "annuity-next-rise": "--map annuity_start_date=commencement_date",
    "whole-years": "--durations completed",
    "lapse-for-nothing": ("surrender_value: 100%", lambda text, name: text + "surrender_value: 100%"),
    "rule-wipes-rule": ("scale: 198%", lambda text, name: text + BOTH_RULES),
    "between-bands": ("below: 50", lambda text, name: text.replace("to: 49", "below: 50")),
    "rule-by-age": ("attained_age", lambda text, name: text.replace("{age:", "{attained_age:")),
    "paid-up": ("premium_cap: 100%", lambda text, name: text + "premium_cap: 100%"),
}
# Cover that rises cannot be valued, so it can only be refused.
ONLY_REFUSED = "rising-cover"


@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_figure_or_a_message_that_leads_to_it(npoint, tmp_path, name):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    case = CASES[name]
    line = case["run"] if name == "whole-years" else f"{case['run']} --durations exact"
    result = npoint(line)
    if name in REMEDIES or name == ONLY_REFUSED:
        message = result.warnings[0] if "warns" in case else result.refusal
        assert case.get("warns", case.get("refuses")) in message
        if name == ONLY_REFUSED:
            assert npoint(f"{line} --ignore assurance:escalation --strict").code == 0
            return
        if isinstance(REMEDIES[name], str):
            advice = REMEDIES[name]
            line += f" {advice}"
        else:
            advice, edit = REMEDIES[name]
            basis = Path(line.partition("-b ")[2].split()[0])
            basis.write_text(edit(basis.read_text(), basis.name))
        assert advice in message
        result = npoint(line)
        assert not result.warnings
    for column, figure in case.get("gives", case.get("or_gives")).items():
        assert result.frame[column].iloc[-1] == approx(figure, rel=case.get("within", 2e-6), abs=0.005)


def test_an_adverse_stress_on_separate_scenarios_is_a_warning(npoint, monkeypatch):
    monkeypatch.chdir(FOLDER)
    line = "value endowment.csv -b paid-90.yaml --scenarios flat.csv --stress mass-adverse.yaml --durations exact"
    assert "--cte 50" in npoint(line).warnings[0]
    rows = npoint(f"{line} --cte 50").frame.set_index(["stress", "scenario"])
    assert rows.change["mass lapse", "mean"] == approx(2188.83, abs=0.005)


def test_a_fall_in_lapses_is_limited_to_twenty_points(npoint):
    book = [{"product": "term", "entry_age": 40, "duration": 0, "term": 9, "sum_assured": 1000, "premium": 1}]
    basis = {"method": "gross_premium", "projection": "yearly", "interest": "3%", "mortality": "soa:42"}
    expected = npoint.value(book, basis | {"lapse": ["40%", "5%"]}).frame.reserve[0]
    npoint.write("stress.yaml", {"down": {"lapse": "-50%", "lapse_limit": "20%"}})
    assert npoint.value(book, basis | {"lapse": ["60%", "10%"]}, "--stress stress.yaml").frame.reserve[1] == approx(
        expected
    )
