"""Children that answer, raise, crash, hang or lose their parent."""

import logging
import os
import re
import signal
import subprocess
import sys
import time

import psutil
import pytest

from pumpsched.processes import child as children
from pumpsched.processes import isolation
from pumpsched.processes.batch import as_finished
from pumpsched.processes.child import Child, Crashed, Hung
from pumpsched.processes.isolation import isolated
from pumpsched.processes.serving import tell_parent
from tests.experiments.support import wait_until
from tests.support import ROOT

# As in a call of EPANET, no other thread of the process runs until this returns.
KEEP_THE_LOCK = (re.match, r"(a+)+$", "a" * 60 + "b")
UNTIL_STOPPED = """
from pumpsched.processes.serving import stop_asked
import time
while not stop_asked(): time.sleep(0.01)
"""


def test_answers_errors_messages_and_logs_come_back_and_nothing_else(caplog, capfd):
    heard = []
    with Child() as child:
        assert child.call(bytes, 1_000_000) == bytes(1_000_000)
        with pytest.raises(ZeroDivisionError):
            child.call(divmod, 1, 0)
        child.call(tell_parent, "half way", on_message=heard.append)
        child.call(logging.Logger.warning, logging.getLogger("pumpsched.x"), "%d left", 3)
        assert child.call(os.write, 1, b"noise") == 5 and child.call(os.read, 0, 1) == b""
        child.call(exec, UNTIL_STOPPED, {}, stop=lambda: True)
    assert (heard, caplog.messages, capfd.readouterr().out) == (["half way"], ["3 left"], "")
    assert not child.is_alive


def test_a_crash_is_named_and_the_next_call_gets_a_new_child():
    with pytest.raises(Crashed, match=r"^net.inp: EPANET crashed \(exit status 7\)"):
        isolated("net.inp: EPANET", os._exit, 7)
    assert isolated("", os.getpid) == isolated("", os.getpid) != os.getpid()


@pytest.mark.parametrize(
    "call, timeout, said",
    [(KEEP_THE_LOCK, 60, "no sign of life"), ((time.sleep, 60), 0.2, "timed")],
)
def test_a_child_that_hangs_is_killed(call, timeout, said):
    with Child() as child:
        child.call(int)
        child._patience = 0.3 if timeout == 60 else 60
        with pytest.raises(Hung, match=said):
            child.call(*call, timeout=timeout)
        assert not child.is_alive


@pytest.mark.parametrize("call", [KEEP_THE_LOCK, (time.sleep, 600)], ids=["hung", "busy"])
def test_no_child_outlives_a_killed_parent(call):
    script = (
        "import os, re, time, pumpsched.processes.child as c; child = c.Child(); child.call(int);"
        "c.PATIENCE_SECONDS = 0.5; child = c.Child(); child._patience = 60; child.call(int);"
        f"child.submit({call[0].__module__}.{call[0].__name__}, *{call[1:]});"
        "time.sleep(0.2); print(child.pid, flush=True); os._exit(0)"
    )
    pid = int(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT))

    def has_ended():
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(has_ended, 30)


def test_ctrl_c_ends_the_wait_and_the_child():
    with Child() as child:
        with pytest.raises(KeyboardInterrupt):
            child.call(time.sleep, 600, stop=lambda: signal.raise_signal(signal.SIGINT))
        assert not child.is_alive


@pytest.mark.parametrize("host", ["qgis-bin.exe", "python-that-is-missing"])
def test_a_host_without_an_interpreter_does_the_work_itself(monkeypatch, tmp_path, host):
    isolation._retire()
    monkeypatch.setattr(isolation, "_children_start", True)
    monkeypatch.setattr(children.sys, "executable", str(tmp_path / host))
    assert isolated("", os.getpid) == os.getpid()


def test_an_answer_may_lead_to_further_items():
    class Queue(list):
        def __iter__(self):
            return self

        def __next__(self):
            if not len(self):
                raise StopIteration
            return self.pop()

    queue, seen = Queue([-1]), []
    for item, answer in as_finished(lambda worker, item: worker.call(abs, item), queue, 2):
        seen.append(answer)
        queue += [item - 1] * (item > -3)
    assert seen == [1, 2, 3]
