"""A helper process gives what this one would, and nothing depends on its lasting."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest

from npoint_cli import api
from npoint_cli.common import cores, processes
from npoint_cli.files.formats import columnar
from sample_data import generate


@pytest.fixture
def sent(monkeypatch):
    """The work that a helper has finished. This process's own turn does not come until the helper has had one."""
    finished = []
    do, start = processes._Helper.do, processes._Team.__init__

    def recorded(helper, work, item):
        result = do(helper, work, item)
        finished.append(work)
        return result

    def with_helper_first(team):
        start(team)
        here = team._free.get()
        team.start_helper("npoint_cli")
        team._free.put(team._free.get(timeout=60))
        team._free.put(here)

    monkeypatch.setattr(processes._Helper, "do", recorded)
    monkeypatch.setattr(processes._Team, "__init__", with_helper_first)
    return finished


@pytest.mark.parametrize("by_policy", [True, False])
def test_a_helper_values_rules_and_stresses_just_as_this_process_does(root, monkeypatch, request, by_policy):
    monkeypatch.setattr(columnar, "BLOCK_ROWS", 500)
    book = generate.office_book(1500, 3, fractional=True)
    vary = {"projection": ["yearly"]} | ({} if by_policy else {"mortality.scale": [f"{n}%" for n in range(80, 100)]})
    stress = root / "configs/stresses/solvency-ii-life.yaml" if by_policy else None
    value = partial(api.value, book, root / "configs/office/best-estimate.yaml", vary=vary, stress=stress, by="product")
    alone = value(jobs=1)
    sent = request.getfixturevalue("sent")
    assert value(jobs=2).equals(alone)
    assert {"under_stresses" if by_policy else "_items"} <= {work.__name__ for work in sent}


def test_work_is_done_here_if_a_helper_is_killed(sent):
    with cores.using(2), processes.with_helpers():
        helper = processes.in_a_free_process(eval, "__import__('os').getpid()")
        assert helper != os.getpid()
        os.kill(helper, signal.SIGTERM)
        assert processes.in_processes("Negating", np.negative, [1, 2, 3, 4]) == [-1, -2, -3, -4]


def test_a_fault_or_a_warning_in_a_helper_is_given_here(sent):
    with cores.using(2), processes.with_helpers(), pytest.raises(ValueError, match="invalid literal"):
        processes.in_a_free_process(int, "one")
    with cores.using(2), processes.with_helpers(), pytest.warns(RuntimeWarning, match="divide by zero"):
        assert processes.in_a_free_process(np.log, 0.0) == -np.inf


def test_work_in_the_background_is_done_elsewhere_unless_it_cannot_be_sent():
    with cores.using(2), contextlib.closing(processes.Background("os")) as background, open(os.devnull, "wb") as file:
        elsewhere = background.start(lambda: os.getpid())
        here = background.start(lambda: file and os.getpid())
        background._queue.submit(int).result(60)
        assert elsewhere() != os.getpid() and here() == os.getpid()


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_a_helper_ends_when_its_run_is_killed(root):
    script = (
        "import os; from npoint_cli.common.processes import _Helper; helper = _Helper();"
        "print(helper.do(eval, '__import__(\"os\").getpid()'), flush=True); os.kill(os.getpid(), 9)"
    )
    helper = int(subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True).stdout)

    def is_running():
        with contextlib.suppress(OSError), open(f"/proc/{helper}/stat") as status:
            return status.read().split()[2] != "Z"

    deadline = time.monotonic() + 60
    while is_running() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not is_running()
