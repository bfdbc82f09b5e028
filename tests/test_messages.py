"""Warnings and errors as a Python caller meets them. Scripts run in a process of their own, with no pytest handlers."""

import ast
import pickle
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from npoint_cli import api

BASIS = {"interest": "3%", "mortality": "soa:42"}
# The last column is guessed, from its values, to be a term of the contract.
DOUBTFUL = "product,age,annuity,korotus\nannuity,65,1000,0.02\nannuity,70,1000,0.03\n"
SOURCE = Path(api.__file__).parent.parent


def script(text):
    Path("script.py").write_text(f"from npoint_cli import api\nBASIS = {BASIS}\n{textwrap.dedent(text)}")
    return subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)


def test_each_call_in_a_loop_warns_at_the_callers_line(npoint):
    npoint.write("book.csv", DOUBTFUL)
    shown = script("for _ in range(2): api.value('book.csv', BASIS)").stderr
    assert shown.count("script.py:3: NpointWarning: book.csv: korotus is not used") == 2
    assert shown.count("korotus is not used") == 2


def test_strict_raises_with_the_warnings_place_and_writes_nothing(npoint):
    npoint.write("book.csv", DOUBTFUL)
    finished = script("""
        try:
            api.cash_flows("book.csv", BASIS, strict=True, plot="flows.png")
        except api.DataError as error:
            print(error.file, error.line, error.column, "strict=True" in str(error))
    """)
    assert finished.stdout == "book.csv None korotus True\n" and not Path("flows.png").exists()


def test_two_threads_keep_their_warnings_apart(npoint, mixed):
    npoint.write("clean.csv", mixed.head(200))
    npoint.write("doubtful.csv", mixed.head(200).assign(korotus=[0.02, 0.03] * 100))
    finished = script("""
        from concurrent.futures import ThreadPoolExecutor

        def page(name):
            api.check(f"{name}.csv", inforce=f"{name}.csv", basis=BASIS, report=f"{name}.html")

        with ThreadPoolExecutor(2) as pool:
            list(pool.map(page, ["clean", "doubtful"]))
    """)
    assert finished.returncode == 0, finished.stderr
    assert "korotus is not used" in Path("doubtful.html").read_text(encoding="utf-8")
    assert "doubtful" not in Path("clean.html").read_text(encoding="utf-8")


def test_an_error_has_its_place_and_leaves_a_files_name_alone(npoint):
    name = npoint.write("q3 --final v2.csv", "product,age,annuity\nannuity,65,1000\nannuity,old,1000\n")
    with pytest.raises(api.DataError) as raised:
        api.value(name, BASIS)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.file, error.line, error.column) == (name, 3, "age")
    assert str(error).startswith("q3 --final v2.csv, line 3, age: ") and "rejects=..." in str(error)


def test_an_error_in_a_basis_or_a_second_file_has_its_place(npoint):
    npoint.write("a.csv", "policy_id,product,age,annuity\nA,annuity,65,1000\n")
    npoint.write("b.csv", "policy_id,product,age,annuity\nB,annuity,65,1000\nA,annuity,65,1000\n")
    npoint.write("basis.yaml", "mortality: soa:42\ninterest: plenty\n")
    with pytest.raises(api.DataError) as raised:
        api.value("a.csv", "basis.yaml")
    assert (raised.value.file, raised.value.line, raised.value.column) == ("basis.yaml", 2, "interest")
    with pytest.raises(api.DataError) as raised:
        api.validate(["a.csv", "b.csv"])
    assert (raised.value.file, raised.value.line, raised.value.column) == ("b.csv", 3, "policy_id")


def test_an_option_that_needs_another_says_so(npoint):
    with pytest.raises(api.UsageError, match="`tolerance` needs `basis` or `validate`"):
        api.pocket("book.csv", tolerance="1%")


def test_no_message_spells_a_flag_and_no_constant_holds_a_spelt_option():
    for path in SOURCE.rglob("*.py"):
        if path.parent.name == "cli" or path == SOURCE / "common" / "options.py":
            continue
        tree = ast.parse(path.read_text(encoding="utf-8"))
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        texts = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in docstrings]
        assert not [text for text in texts if re.search(r"(?<![\w-])(--[a-z]|-b\b)", str(text))], path
        for constant in (ast.unparse(node) for node in tree.body if isinstance(node, ast.Assign)):
            assert "{Option(" not in constant or "lambda" in constant, path
