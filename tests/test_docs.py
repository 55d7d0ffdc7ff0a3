"""The manual's examples run, and its links lead somewhere. See manual_pages.py for the rules."""

import os
import re
from unittest.mock import patch

import pytest

from pumpsched.representations import REPRESENTATIONS
from tests.manual_pages import BLOCK, run_page
from tests.support import ROOT

PAGES = [*sorted(ROOT.glob("[RC]*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def has_examples(page):
    return any(
        block[0] in ("python", "console") for block in BLOCK.findall(page.read_text("utf-8"))
    )


@pytest.fixture(autouse=True)
def empty_working_folder(tmp_path, monkeypatch):
    """An example may change the environment, or add a representation."""
    monkeypatch.chdir(tmp_path)
    with patch.dict(os.environ), patch.dict(REPRESENTATIONS):
        yield


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page):
    run_page(page.read_text("utf-8"))  # It asserts each command's exit status.


@pytest.mark.parametrize(
    "kind, body, error",
    [
        ("python", "print(", SyntaxError),
        ("python", "raise SystemExit(1)", SystemExit),
        ("console", "$ pumpsched networks --no-such-flag", AssertionError),
        (
            "console",
            "$ pumpsched evaluate basic --set constraints.min_pressure=900",
            AssertionError,
        ),
        ("console", "$ pumpsched networks  # exit status 1", AssertionError),
    ],
)
def test_a_broken_example_is_noticed(kind, body, error):
    with pytest.raises(error):
        run_page(f"Some text.\n\n```{kind}\n{body}\n```\n")


def test_shown_output_is_replaced_by_the_real_one():
    page = "```python\nprint(1 + 1)\n```\n\n```text\n{}\n```\n"
    assert run_page(page.format(3)) == page.format(2)


def test_the_readme_lists_each_page():
    listed = re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert {*listed, "index.md"} == {page.name for page in (ROOT / "docs").glob("*.md")}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
