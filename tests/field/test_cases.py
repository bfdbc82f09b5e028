"""Synthetic files in the layouts that people bring. Each folder's cases.yaml says what they must give."""

from pathlib import Path

import pytest
import yaml

CASES = {
    name: case | {"folder": path.parent}
    for path in sorted(Path(__file__).parent.glob("*/cases.yaml"))
    for name, case in yaml.safe_load(path.read_text(encoding="utf-8")).items()
}


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name]["folder"].name.endswith("cases")])
def test_a_case_from_the_field(npoint, monkeypatch, name):
    case = CASES[name]
    monkeypatch.chdir(case["folder"])
    result = npoint(case["run"])
    if "refuses" in case:
        result.refused(case["refuses"])
    elif "warns" in case:
        assert result.code == 0 and any(case["warns"] in line for line in result.warnings), result.err
        npoint(case["run"] + " --strict").refused("--strict")
    else:
        assert not result.warnings
        # The second folder's figures are of the last row, and are rounded to two parts in a million.
        row, within = (-1, case.get("within", 2e-6)) if case["folder"].name == "more_cases" else (0, 1e-6)
        found = result.frame.iloc[row]
        for column, figure in case["gives"].items():
            assert found[column] == pytest.approx(figure, rel=within, abs=5e-6)
        if "half_width" in case:
            assert (found.ratio_upper - found.ratio_lower) / 2 == pytest.approx(case["half_width"], rel=0.3)
