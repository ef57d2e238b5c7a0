"""Runs the installed `loqo` command, and gives it a small model."""

import os
import shutil
import subprocess
import sysconfig

LOQO = shutil.which("loqo", path=sysconfig.get_path("scripts"))
_WITHHELD = ("loqo_options", "objective_precision", "solver_msg", "version", "PYTHONUNBUFFERED")

# Maximize 3x + 5y, or as the second objective x, with 2y <= 12, 3x + 2y <= 18, 0 <= x <= 4, y >= 0.
# The first has its optimum 36 at (2, 6), with duals (1.5, 1).
PLANT = (
    "g3 1 1 0,2 2 2 0 0,0 0,0 0,0 0 0,0 0 0 1,0 0 0 0 0,3 3,0 0,0 0 0 0 0,"
    "C0,n0,C1,n0,O0 1,n0,O1 1,n0,r,1 12,1 18,b,0 0 4,2 0,k1,1,"
    "J0 1,1 2,J1 2,0 3,1 2,G0 2,0 3,1 5,G1 1,0 1,"
).replace(",", "\n")


def environment(**variables):
    return {name: value for name, value in os.environ.items() if name not in _WITHHELD} | variables


def start(*arguments, env=None, prefix=(), **popen):
    """The running command, with pipes of bytes for its output."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*prefix, LOQO, *arguments], env=environment(**env or {}), **pipes | popen)


def loqo(*arguments, **popen):
    """The finished command, with its output as text."""
    with start(*arguments, encoding="utf-8", **popen) as process:
        output = process.communicate()
    return subprocess.CompletedProcess(arguments, process.returncode, *output)


def refusal(run, status=1):
    """The one line with which a run failed."""
    assert run.returncode == status, run.stderr
    [line] = run.stderr.splitlines()
    return line
