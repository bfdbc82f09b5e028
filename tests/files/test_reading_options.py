"""Each option for reading is applied to every file that a command reads."""

import io

import numpy as np
import pandas as pd
import pytest

IDS = [f"Ж{number}" for number in range(30)]
AMOUNTS = 1.001 + np.arange(30) / 500
BOOK = pd.DataFrame({"policy_id": IDS, "product": "annuity", "age": 60 + np.arange(30), "annuity": AMOUNTS})
RUN = pd.DataFrame({"policy_id": IDS, "pv": AMOUNTS[::-1]})
TABLES = {
    "book": BOOK,
    "closing": BOOK.assign(age=BOOK.age + 1),
    "pocket": BOOK[::3].assign(weight=3.001),
    "run": RUN,
    "stressed": RUN[::3].assign(pv=AMOUNTS[:10]),
    "flows": RUN.rename(columns={"pv": "1"}),
    "paths": pd.concat([RUN.assign(scenario=name) for name in IDS[:2]]),
    "weights": pd.DataFrame({"scenario": IDS[:2], "weight": [0.25, 0.75]}),
    "curves": pd.DataFrame({"scenario": IDS, "year": 1, "forward": AMOUNTS}),
    "costs": pd.DataFrame({"scenario": IDS, "cost": AMOUNTS[::-1]}),
    "keep": BOOK[["policy_id", "annuity"]][:2],
}
LINES = [
    "value {book} -b b.yaml --per-policy",
    "value {book} -b b.yaml --scenarios {curves} --curve-unit percent --path-weights {weights}",
    "pocket {book} --results {run} --validate {run} --points 9 --format json",
    "pocket {book} --flows {flows} --keep {keep} --previous {pocket} --points 12 --format json",
    "check {pocket} --inforce {book} -b b.yaml",
    "check {pocket} --results {paths} --paths scenario --path-weights {weights}",
    "estimate {pocket} --inforce {book} --base {run} --results {stressed} --weights excluded",
    "scenarios {curves} --results {costs} --points 5",
    "movement {book} {closing} --from 2024-12-31 --as-at 2025-12-31",
    "moments {book} --vars age --order 2",
]


def in_cyrillic(frame, name):
    frame.to_csv(f"{name}.csv", index=False, encoding="cp1251", float_format="%.4f")
    return f"{name}.csv"


def with_commas(frame, name):
    frame.to_csv(f"{name}.csv", index=False, sep="\t", decimal=",", float_format="%.3f")
    return f"{name}.csv"


def on_a_second_sheet(frame, name):
    with pd.ExcelWriter(f"{name}.xlsx") as book:
        frame[:1].to_excel(book, sheet_name="Old", index=False)
        frame.round(3).to_excel(book, sheet_name="New", index=False)
    return f"{name}.xlsx"


@pytest.mark.parametrize("line", LINES)
@pytest.mark.parametrize(
    ("save", "option"),
    [(in_cyrillic, "--encoding cp1251"), (with_commas, "--decimal comma"), (on_a_second_sheet, "--sheet New")],
)
def test_the_result_is_that_of_the_clean_files(npoint, line, save, option):
    def figures(result):
        assert result.code == 0, result.err
        if "json" not in line:
            return result.frame.drop(columns=["file"], errors="ignore")
        return pd.read_json(io.StringIO(result.out))[["policy_id", "weight"]]

    npoint.write("b.yaml", {"interest": "3%", "mortality": "soa:256"})
    used = {name: frame for name, frame in TABLES.items() if f"{{{name}}}" in line}
    clean = {
        name: npoint.write(f"{name}.csv", frame.to_csv(index=False, float_format="%.4f"))
        for name, frame in used.items()
    }
    expected = figures(npoint(line.format(**clean)))
    saved = {name: save(frame, name) for name, frame in used.items()}
    pd.testing.assert_frame_equal(figures(npoint(f"{line.format(**saved)} {option}")), expected)


def test_an_option_for_policies_says_that_it_does_not_reach_results(npoint):
    for name in ("pocket", "run"):
        npoint.write(f"{name}.csv", TABLES[name].to_csv(index=False, float_format="%.4f"))
    assert "not applied to results" in npoint("check pocket.csv --results run.csv --multiply pv=1000").refusal
