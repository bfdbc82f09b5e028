from pathlib import Path

import pytest

BOOK = [{"product": "whole_life", "sex": "F", "entry_age": 40, "duration": 9, "sum_assured": 1000, "premium": 20}]
GOOD = "interest: 3.5%\nmortality: soa:256\n"


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + GOOD,
        GOOD.replace("3.5%", "3,5%"),
        GOOD.replace("3.5%", "3.5 %"),
        GOOD.replace("3.5%", "0.035").replace("\n", "\r\n"),
    ],
)
def test_a_basis_as_people_type_it(npoint, text):
    assert npoint.value(BOOK, text).frame.equals(npoint.value(BOOK, GOOD).frame)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("interest: 3\nmortality: soa:256\n", ["line 1, interest", "3%", "0.03"]),
        (GOOD + "intrest: 4%\n", ["line 3", "Did you mean interest?"]),
        (GOOD + "interest: 4%\n", ["line 3", "repeated from line 1"]),
        ("interest: 3%\n", ["no mortality"]),
        ("", ["empty"]),
        ("interest: [3%\n", ["not valid YAML"]),
        (GOOD + "claims: soon\n", ["line 3, claims", "immediate"]),
        (GOOD + "lapse: 5%\n", ["method: gross_premium"]),
        (GOOD + "method: gross_premium\nlapse: [5%, 120%]\n", ["line 4, lapse", "100%"]),
        (GOOD + "extends: basis.yaml\n", ["cycle"]),
        ("interest: 3%\nmortality: {table: soa:254, select: true}\n", ["no select rates"]),
        ("interest: 3%\nmortality: {male: soa:256}\n", ["female"]),
        ("interest: 3%\nmortality: {table: soa:256, scale: 90}\n", ["90%"]),
        ("interest: {spot: twice.csv}\nmortality: soa:256\n", ["twice.csv, line 3, year", "repeated"]),
        (
            "a: &a [1,1,1,1,1,1,1,1,1]\n"
            + "".join(f"{y}: &{y} [{f'*{x},' * 9}]\n" for x, y in zip("abcdefgh", "bcdefghi", strict=True)),
            ["limit"],
        ),
        ("interest: " + "[" * 50 + "]" * 50, ["limit"]),
    ],
)
def test_a_bad_basis_is_refused_with_its_line(npoint, text, words):
    npoint.write("twice.csv", "year,rate\n1,2%\n1,3%\n")
    npoint.value(BOOK, text).refused("basis.yaml", *words)


def test_a_folder_and_several_documents_give_several_bases(npoint):
    Path("more").mkdir()
    npoint.write("more/b.yaml", GOOD + "---\nname: named\n" + GOOD)
    npoint.write("more/a.yml", GOOD)
    assert npoint.value(BOOK, GOOD, "-b more").frame.basis.tolist() == ["basis", "a", "b 1", "named"]
    npoint.value(BOOK, GOOD, "-b basis.yaml").refused("its own `name:`")


def test_extends_changes_only_what_it_names_and_keeps_paths_relative(npoint):
    Path("base").mkdir()
    npoint.write("base/f.csv", npoint("table show soa:36").out)
    npoint.write(
        "base/base.yaml",
        "interest: 3%\nmortality:\n  male: soa:42\n  female: {table: f.csv, scale: 50%, age_shift: 2}\n",
    )
    stress = npoint.value(BOOK, "extends: base/base.yaml\nmortality: {scale: 120%}\n").frame
    assert stress.equals(
        npoint.value(BOOK, "interest: 3%\nmortality: {table: soa:36, scale: 120%, age_shift: 2}\n").frame
    )


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ("interest=0%:9%:0.001% --vary mortality.scale=1%:99%:1%", "100,000"),
        ("interest=0%:9%:1e-12", "100,000"),
        ("interest=6%:1%:1%", "step"),
        ("interest=1%:6%:1", "%"),
    ],
)
def test_a_bad_sweep_is_refused_at_once(npoint, sweep, words):
    npoint.value(BOOK, GOOD, f"--vary {sweep}").refused(words, code=2)
