"""Runs the `python` and `sh` blocks of each page, in order, in a folder that holds a copy of models/.

The Python blocks of a page share their names. Each `sh` block has a shell of its own, which stops at the
first failure. A block that opens with "```sh skip" or "```python skip" is left out: that is for installing,
testing and benchmarking the project.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import pytest
from command import environment

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^ *```(.*)\n((?:.*\n)*?) *```$", re.MULTILINE)
RUNNABLE = ("python", "sh")


def statements(page):
    """For each block, a Python statement that runs it and reports a failure by its line in the page."""
    text = page.read_text(encoding="utf-8")
    for block in FENCE.finditer(text):
        (language, *marks), code = block[1].split() or [""], textwrap.dedent(block[2])
        assert language not in ("py", "bash", "shell", "console"), f"{page.name}: write python or sh"
        if language in RUNNABLE and marks != ["skip"]:
            if language == "sh":
                code = f"__import__('subprocess').run(['sh', '-e'], input={code.encode()!r}, check=True)"
            padded = "\n" * text.count("\n", 0, block.start(2)) + code
            yield f"exec(compile({padded!r}, {str(page)!r}, 'exec'))"


def run_page(page, folder):
    shutil.copytree(ROOT / "models", folder / "models")
    path = os.pathsep.join((sysconfig.get_path("scripts"), os.environ["PATH"]))
    return subprocess.run(
        [sys.executable, "-u", "-c", "exec(open(0, encoding='utf-8').read())"],
        input="\n".join(statements(page)),
        cwd=folder,
        env=environment(PATH=path, MPLBACKEND="agg"),
        capture_output=True,
        encoding="utf-8",
    )


pytestmark = pytest.mark.skipif(not shutil.which("sh"), reason="the pages use a POSIX shell")


@pytest.mark.parametrize("page", [page for page in PAGES if any(statements(page))], ids=lambda p: p.name)
def test_every_block_runs(page, tmp_path):
    run = run_page(page, tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize(("language", "code"), [("sh", "false\ntrue"), ("python", "assert x == 2")])
def test_a_failing_block_is_reported_by_its_line(language, code, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```python\nx = 1\n```\n```sh skip\nexit 1\n```\n```{language}\n{code}\n```\n")
    run = run_page(page, tmp_path)
    assert run.returncode == 1
    assert 'page.md", line 8' in run.stderr
