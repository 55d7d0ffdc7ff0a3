"""The `serve` command."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from pumpsched.cli.common import say
from pumpsched.errors import PumpschedError


def serve(
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port to listen on; 0 picks a free one.")
    ] = 8765,
    folder: Annotated[
        Path | None, typer.Option(help="Where runs are kept. Your own data folder by default.")
    ] = None,
) -> None:
    """Plan in a web page, on this computer only."""
    if missing := [name for name in ("flask", "waitress") if find_spec(name) is None]:
        raise PumpschedError(
            f"The web page needs {' and '.join(missing)}. Install pumpsched with its web extra: "
            'pip install "pumpsched[web]"'
        )
    from pumpsched.web.server import default_folder, run_server

    kept = folder or default_folder()

    def announce(url: str) -> None:
        say(f"Open {url} in your browser. Ctrl-C stops the server.")
        say(f"Runs are kept in {kept}")

    run_server(port, announce, kept)
