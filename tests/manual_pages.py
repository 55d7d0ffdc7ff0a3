"""Runs the examples of one page of the manual, in order, in the working folder.

A `python` block is executed. In a `console` block each `$ pumpsched ...` line must exit with 0,
or with the status in its comment `# exit status 1`. A `yaml` or `csv` block whose first line is
`# NAME` is saved under that name. Other blocks, `sh` among them, are not run.

    python -m tests.manual_pages docs/tutorial.md

also rewrites what the page shows as output: the lines under a command that has any, and a `text`
block that directly follows a `python` block.
"""

import io
import os
import re
import shlex
import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

from pumpsched.cli.main import main

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```(?:\n\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
PROGRESS = re.compile(r"^\d+ of \d+ runs.*\n", re.MULTILINE)
FOLDERS_NAMED = ("configs", "examples", "networks")


def run_command(line):
    """Its output."""
    program, *arguments = shlex.split(line.replace("\\\n", ""), comments=True)
    if program == "cd":
        os.chdir(*arguments)
        return ""
    assert program == "pumpsched", f"only pumpsched can be run from a console block: {line}"
    expected = int(stated[1]) if (stated := re.search(r"#.*exit status (\d+)", line)) else 0
    status, output = 0, io.StringIO()
    try:
        with redirect_stdout(output), redirect_stderr(output):
            main(arguments)
    except SystemExit as stop:
        status = stop.code or 0
    assert status == expected, f"{line}\nexited with {status}, not {expected}:\n{output.getvalue()}"
    return PROGRESS.sub("", output.getvalue().replace(f"{Path.cwd()}{os.sep}", ""))


def run_page(text):
    """The page with the output of this run."""
    names = {"__name__": "__main__"}

    def command(match):
        output = run_command(match[1])
        return f"$ {match[1]}\n{output if match[2].strip() else match[2]}"

    def block(match):
        kind, body, shown = match.groups()
        if kind in ("yaml", "csv") and (name := re.match(r"# (\S+\.\w+)\n", body)):
            Path(name[1]).write_text(body[name.end() :], "utf-8")
        elif kind == "console":
            body = COMMAND.sub(command, body)
        elif kind == "python":
            with redirect_stdout(io.StringIO()) as output:
                exec(compile(body, "<example>", "exec"), names)
            shown = shown and output.getvalue()
        return f"```{kind}\n{body}```" + (f"\n\n```text\n{shown}```" if shown else "")

    for name in FOLDERS_NAMED:
        if f"{name}/" in text or f"cd {name}" in text:
            shutil.copytree(ROOT / name, name)
    return BLOCK.sub(block, text)


if __name__ == "__main__":
    page = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        refreshed = run_page(page.read_text("utf-8"))
    page.write_text(refreshed, "utf-8")
