import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MODULES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "npoint_cli").rglob("*.py")}


def package_of(path):
    return path.relative_to(ROOT).parts[1].removesuffix(".py")


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way_in_the_order_that_the_docs_give():
    table = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").partition("## Reading")[0]
    rows = [re.findall(r"`(\w+)`", line.split("|")[1]) for line in table.splitlines() if line.startswith("| `")]
    level = {name: number for number, row in enumerate(rows) for name in row} | {
        "__version__": -1,
        "__init__": -1,
        "__main__": 99,
    }
    for path, tree in MODULES.items():
        own = package_of(path)
        for other in {name.split(".")[1] for name in imported(tree) if name.startswith("npoint_cli.")} - {own}:
            assert level[other] < level[own], f"{path.name} in {own} imports {other}"


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


NAMES = set(map(name_of, MODULES))
# Each module's own imports, wherever in the file they stand.
IMPORTS = {
    name_of(path): {each for name in imported(tree) for each in (name, name.rpartition(".")[0]) if each in NAMES}
    for path, tree in MODULES.items()
}


def test_no_files_import_each_other_in_a_circle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == NAMES


@pytest.mark.parametrize(
    ("package", "barred"),
    [
        ("reports", ("valuation.valuer", "valuation.by_policy", "valuation.yearly", "valuation.monthly")),
        ("reports", ("files.table", "files.source", "inforce.reading", "pocket.calibrated")),
        ("valuation", ("files", "inforce.reading", "basis.published", "basis.load")),
        ("pocket.survey", ("inforce.reading", "files.table")),
        ("pocket.rows", ("inforce.reading",)),
        ("pocket.formula.classes", ("inforce.reading", "files.table")),
        ("lastsurvivor", ("inforce.reading", "files.table")),
        ("pocket.calibrated", ("files", "inforce", "outside", "pocket.features", "pocket.formula")),
        ("pocket.features", ("files", "inforce.reading", "pocket.formula")),
        ("pocket.formula", ("pocket.calibrated", "pocket.features")),
        (
            "cli",
            ("inforce.reading.plan", "inforce.reading.reader", "valuation", "pocket.calibrated", "pocket.features"),
        ),
        (
            "api",
            ("inforce.reading.plan", "inforce.reading.reader", "valuation", "pocket.calibrated", "pocket.features"),
        ),
    ],
)
def test_the_open_file_stops_at_the_reduction_and_the_faces_are_thin(package, barred):
    used = {each for name in NAMES if name.startswith(f"npoint_cli.{package}") for each in IMPORTS[name]}
    assert used and not [each for each in used if each.removeprefix("npoint_cli.").startswith(barred)]


def test_the_compiled_loop_takes_constants_only_from_the_files_that_its_cache_is_keyed_on():
    keyed = ("npoint_cli.valuation.monthly.", "npoint_cli.valuation.payments", "npoint_cli.common.limits")
    loop = [name for name in NAMES if "npoint_cli.valuation.monthly.compiling" in IMPORTS[name]]
    loop.remove("npoint_cli.valuation.monthly.translation")  # what it compiles is keyed on its own text
    others = {module for name in loop for module in IMPORTS[name] if not module.startswith(keyed)}
    assert others == {"npoint_cli.common.arrays"}  # which gives only a type


def test_only_the_command_line_prints_or_exits():
    for path, tree in MODULES.items():
        if package_of(path) != "cli":
            calls = {ast.unparse(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
            assert not calls & {"print", "exit", "sys.exit"}, path
            # Any layer may ask how wide a character is.
            libraries = {name.split(".")[0] for name in imported(tree) if name != "rich.cells.cell_len"}
            assert not libraries & {"click", "rich"}, path


def test_help_imports_nothing_heavy():
    report = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "npoint_cli", "--help"], capture_output=True, text=True
    )
    assert "pocket" in report.stdout and not re.search(r"\b(numpy|pyarrow|pandas|rich)\b", report.stderr)


def test_what_a_policy_is_does_not_depend_on_how_it_is_read():
    plain = [name for name in NAMES if re.fullmatch(r"npoint_cli\.inforce\.\w+", name)]
    assert plain and not [each for name in plain for each in IMPORTS[name] if ".reading." in each]


@pytest.mark.parametrize("column", ["deferment", "mortality_multiple"])
def test_a_column_is_named_in_few_files(column):
    assert 0 < sum(column in path.read_text(encoding="utf-8") for path in MODULES) <= 7


def test_nothing_depends_on_an_objects_address():
    for path, tree in MODULES.items():
        assert "id" not in {ast.unparse(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}, path


def test_the_faces_state_no_range_of_values_and_refuse_no_option():
    for path in (path for path in MODULES if package_of(path) in ("api", "cli")):
        assert not re.search(r"IntRange|FloatRange|refuse_with", path.read_text(encoding="utf-8")), path
