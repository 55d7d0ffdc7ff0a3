"""The shell of every HTML report: one file that opens offline, with users' text escaped."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from pumpsched.files.installed import package_folder
from pumpsched.version import __version__

Figure = dict[str, Any]
"""A plotly figure as plain JSON values: `data` and `layout`."""

COLOURS = ("#1769aa", "#d9730d", "#2e8b57", "#a23b72", "#6b5bd2", "#8a6d1d", "#0b8f9c", "#c0392b")


@cache
def plotly_script() -> str:
    """Read from plotly's package without importing it, which is slow."""
    folder = package_folder("plotly")
    assert folder is not None
    return (folder / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def label(text: object) -> str:
    """Users' text for a plot. Plotly reads some HTML tags in its labels."""
    return str(escape(text)).replace("&#34;", '"').replace("&#39;", "'").replace("%{", "%&#123;")


@cache
def environment() -> Environment:
    return Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, **values: Any) -> str:
    """Fill in a template that extends base.html. Draw figures with plot.html's `plot(figure)`."""
    shell = {"plotly": Markup(plotly_script()), "version": __version__, "colours": COLOURS}
    return environment().get_template(template).render(shell | values)
