"""Ctrl-C while a worker starts, under each way that Python has of starting one."""

import signal

import pytest

# Every interpreter runs this first. The signal goes to the whole group, as a terminal's does.
SITECUSTOMIZE = """
import multiprocessing.util, os, signal, sys

def interrupt():
    signal.raise_signal(signal.SIGINT)  # here first, or the parent might end this process before it can print
    os.killpg(0, signal.SIGINT)

if "--multiprocessing-fork" in sys.orig_argv or "multiprocessing.forkserver" in " ".join(sys.orig_argv):
    if {moment!r} == "interpreter":
        interrupt()
else:
    multiprocessing.set_start_method({method!r})
if {moment!r} == "fork":
    multiprocessing.util.register_after_fork(interrupt, lambda function: function())
"""


@pytest.mark.parametrize(
    ("method", "moment"),
    [("spawn", "interpreter"), ("forkserver", "interpreter"), ("forkserver", "fork"), ("fork", "fork")],
)
def test_ctrl_c_while_a_worker_starts_is_quiet(method, moment, spawn, environment, picture, tree, tmp_path):
    picture("in/a.png"), picture("in/b.png")
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(SITECUSTOMIZE.format(method=method, moment=moment))
    process = spawn(
        "encode in -o out --lossless -j 2",
        env={"PYTHONPATH": f"{tmp_path / 'site'}:{environment['PYTHONPATH']}"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert process.communicate(timeout=60)[1] == b""  # ends only when the workers, which share the pipes, are gone too
    assert process.returncode == -signal.SIGINT
    assert tree("out") == {}
