import os
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from docs import examples, generate, reference
from npoint_cli.common import tuning

ROOT = Path(__file__).parent.parent
PAGES = generate.PAGES


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_parts_are_current_and_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    assert generate.regenerated(text) == text, "Run `make docs`."
    assert [link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()] == []


def rounded(word):
    """Another processor may differ in a figure's last bits."""
    return f"{float(word):.10g}" if re.fullmatch(r"\d+\.\d{7,}", word) else word


def figure(word):
    number = re.fullmatch(r"(-?\d[\d,]*(\.\d+)?(e[-+]\d+)?)[.%]?", word)
    return float(number[1].replace(",", "")) if number else None


def assert_alike(now, then):
    """For output that depends on which policies a pocket chose. Its words stay, and its figures nearly do.

    An error is a matter of chance, so each figure is held to 3% of the largest in its line, which a bound may reach.
    """
    for new_line, old_line in zip(now.splitlines(), then.splitlines(), strict=True):
        if old_line.startswith(("note:", "─")):  # a note names whichever error is worst
            continue
        old_words = old_line.split()
        largest = max((abs(figure(word) or 0) for word in old_words), default=0)
        for new, old in zip(new_line.split(), old_words, strict=True):
            expected = figure(old)
            assert new == old if expected is None else figure(new) == pytest.approx(expected, abs=0.03 * largest), now


@pytest.mark.skipif(os.name != "posix" or not shutil.which("bash"), reason="the examples are for a POSIX shell")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_give_what_is_shown(page):
    text = page.read_text(encoding="utf-8")
    pairs = zip(examples.EXAMPLE.finditer(examples.with_output(text)), examples.EXAMPLE.finditer(text), strict=True)
    for now, then in pairs:
        if then["varies"]:
            assert_alike(now["shown"], then["shown"])
        elif then["shown"] is not None:
            assert list(map(rounded, now["shown"].split())) == list(map(rounded, then["shown"].split())), (
                "Run `make docs`."
            )


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "yaml")], ids=lambda page: page.name)
def test_the_yaml_examples_work(npoint, page):
    npoint("example .")
    npoint.write("extract.csv", "IssueAge,MonthsInForce,sex,term,sum_assured,status,agent\n30,14,0,20,1000,Active,7\n")
    for block in blocks(page, "yaml"):
        npoint.write("example.yaml", block)
        if block.startswith("map:"):
            line = "validate extract.csv --layout example.yaml"
        elif block.startswith("title:"):
            line = "run example.yaml --dry-run"
        elif "payments:" in block:
            plan = "UNITS" if "accounts:" in block else "ILLNESS"
            line = f"value sample_data/contracts_book.csv -b example.yaml --where plan={plan}"
        elif "adverse" in block:
            line = "value sample_data/mixed_book.csv -b configs/gross/best-estimate.yaml --stress example.yaml"
        else:
            line = (
                f"validate sample_data/{'office' if 'rules:' in block else 'mixed'}_book.csv -b example.yaml "
                "--durations exact"
            )
        done = npoint(line)
        assert (done.code, done.warnings) == (0, []), done.err


def test_the_capital_that_the_tutorial_quotes_is_the_programs(npoint):
    npoint("example .")
    page = ROOT / "docs" / "tutorial.md"
    (line,) = (block for block in blocks(page, "sh") if "-o capital.csv" in block)
    npoint(line.removeprefix("npoint "))
    assert f"{pd.read_csv('capital.csv').change.iloc[-1]:,.0f}" in page.read_text(encoding="utf-8")


def test_each_constant_that_the_docs_name_has_its_value():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    stated = {name: float(value.replace(",", "")) for name, value in re.findall(r"\b([A-Z_]{4,}) \(([\d.,]+)\)", text)}
    named = {name for name in re.findall(r"\b[A-Z_]{4,}\b", text) if hasattr(tuning, name)}
    assert named and {name: stated.get(name) for name in named} == {name: getattr(tuning, name) for name in named}


def test_the_lifelib_example_shows_a_bound_that_holds():
    shown = blocks(ROOT / "docs" / "lifelib.md", "text")[0].replace(",", "")
    lower, upper = map(float, re.search(r"deaths \+15% .* (\S+) +(\S+)\n", shown).groups())
    assert lower <= float(re.search(r"cost (-?\d+)", shown)[1]) <= upper


def test_the_pocket_made_by_hand_is_the_programs(npoint, root):
    page = (root / "docs" / "by-hand.md").read_text(encoding="utf-8")
    line = "pocket --method corners --set product=whole_life -o king.csv --moments"
    npoint(line, root / "sample_data" / "moments" / "king_50.csv")
    values = npoint("value king.csv --per-policy -b", root / "configs" / "assurances" / "a1924-29.yaml").frame
    for point, value in zip(pd.read_csv("king.csv").itertuples(), values.itertuples(), strict=True):
        factor = value.reserve / value.sum_assured
        assert f"| {point.entry_age:.2f} | {point.duration:.3f} | {point.weight:.4f} | {factor:.5f} |" in page


def test_every_anchor_exists():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)\)", page.read_text(encoding="utf-8")):
            assert anchor in anchors(page.parent / name if name else page), f"{page.name}: {name}#{anchor}"


def test_every_commands_help_has_an_example_that_runs(npoint, tmp_path):
    """Each uses the first rows of the sample books, for speed."""
    npoint("example .")
    for book in Path("sample_data").glob("*_book.csv"):
        book.write_text("".join(book.read_text().splitlines(keepends=True)[:151]))
    for name, command in reference.all_commands():
        assert f"npoint {name}" in npoint(f"{name} --help").out.partition("Example:")[2]
        examples.run("sh", "\n".join(command.task.shell_example).replace("\\\n", ""), tmp_path)


def test_the_crontab_lines_work_and_are_silent(npoint):
    npoint("example .")
    shutil.copy("sample_data/mixed_book.csv", "inforce.csv")
    shutil.copytree("configs/assurances", "bases")
    # The sample job's later steps are slow, and have a test of their own.
    job = Path("configs/jobs/quarter-end.yaml")
    job.write_text(job.read_text().partition("  deaths:")[0].replace("reinsured", "monthly"))
    for line in blocks(ROOT / "docs" / "batch-use.md", "cron")[0].splitlines():
        result = npoint(line.partition("bin/npoint ")[2])
        assert (result.code, result.out, result.err) == (0, "", "")
    assert Path("reserves.csv").exists() and Path("pack/index.html").exists()


def test_the_month_worked_by_hand_is_the_programs(npoint, root):
    page = (root / "docs" / "bases.md").read_text(encoding="utf-8").partition("### One month by hand")[2]
    for text, name in re.findall(r"printf '(.*)' > (\S+)", page):
        npoint.write(name, text.replace("\\n", "\n").replace("%%", "%"))
    month = npoint("value one.csv -b month.yaml --cashflows --monthly").frame.iloc[0]
    worked = re.findall(r"\| `(\w+)` \| .* \| (-?[\d.]+) \|", page)
    assert len(worked) == 5 and all(f"{month[name]:.4f}" == figure for name, figure in worked)
