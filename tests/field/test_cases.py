"""Synthetic files in the layouts that people bring. cases/cases.yaml says what each must give."""

from pathlib import Path

import pytest
import yaml

FOLDER = Path(__file__).parent / "cases"
CASES = yaml.safe_load((FOLDER / "cases.yaml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", CASES)
def test_a_case_from_the_field(npoint, monkeypatch, name):
    monkeypatch.chdir(FOLDER)
    case = CASES[name]
    result = npoint(case["run"])
    if "refuses" in case:
        result.refused(case["refuses"])
    elif "warns" in case:
        assert result.code == 0 and any(case["warns"] in line for line in result.warnings), result.err
        npoint(case["run"] + " --strict").refused("--strict")
    else:
        assert not result.warnings
        row = result.frame.iloc[0]
        for column, figure in case["gives"].items():
            assert row[column] == pytest.approx(figure, rel=1e-6, abs=5e-6)
        if "half_width" in case:
            assert (row.ratio_upper - row.ratio_lower) / 2 == pytest.approx(case["half_width"], rel=0.3)
