"""With no option beyond the case's own, npoint gives the right figure or refuses.

In each folder's cases.yaml, `gives` has figures of the last row of the result, or of `row`. They are right to the
share `within`, or else to two parts in a million. `refuses` is a word of the error. A case with both may do either.
"""

import shlex
from pathlib import Path

import pytest
import yaml

FOLDERS = [Path(__file__).parent / name for name in ("defaults", "rules", "from-repositories")]
CASES = {
    f"{folder.name}/{name}": case | {"folder": folder}
    for folder in FOLDERS
    for name, case in yaml.safe_load((folder / "cases.yaml").read_text(encoding="utf-8")).items()
}


@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_figure_or_is_refused(npoint, monkeypatch, tmp_path, name):
    case = CASES[name]
    monkeypatch.chdir(case["folder"])
    result = npoint("", *shlex.split(case["run"].replace("-o pack", f"-o {shlex.quote(str(tmp_path / 'pack'))}")))
    if "refuses" in case and (result.code or "gives" not in case):
        result.refused(case["refuses"])
        return
    assert not result.warnings
    found = result.frame.iloc[case.get("row", -1)]
    for column, figure in case["gives"].items():
        assert found[column] == pytest.approx(figure, rel=case.get("within", 2e-6), abs=5e-6)
