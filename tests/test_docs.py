"""The manual's examples run, and its links lead somewhere.

Blocks marked `python` and `console` are run in order, in one folder per page. A `yaml` or `csv`
block whose first line is `# NAME` is first saved under that name.
"""

import os
import re
import shlex
import subprocess
import sys

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def has_examples(page):
    return any(kind in ("python", "console") for kind, _ in BLOCK.findall(page.read_text("utf-8")))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        # Status 1 is an answer, "not feasible", unless Python itself gave it.
        assert done.returncode in (0, 1) and "Traceback" not in done.stderr, (
            arguments,
            done.stderr,
        )

    script = ""
    for kind, body in BLOCK.findall(page.read_text("utf-8")):
        if kind in ("yaml", "csv") and (name := re.match(r"# (\S+\.\w+)\n", body)):
            (tmp_path / name[1]).write_text(body[name.end() :], "utf-8")
        elif kind == "python":
            script += body
        elif kind == "console":
            for command in re.findall(r"^\$ (.*)", body.replace("\\\n", ""), re.MULTILINE):
                run("-m", *shlex.split(command, comments=True))
    if script:
        run("-c", script)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
