"""Listening on loopback, with a folder that keeps the runs."""

import logging
import signal
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from platformdirs import user_data_path
from waitress import create_server

from pumpsched.errors import InputError
from pumpsched.web.app import create_app
from pumpsched.web.guards import MAX_UPLOAD_BYTES
from pumpsched.web.tasks import Tasks

LOOPBACK = "127.0.0.1"


def default_folder() -> Path:
    return user_data_path("pumpsched", appauthor=False) / "runs"


def run_server(port: int, announce: Callable[[str], object], folder: Path | None = None) -> None:
    """Serve until Ctrl-C. `announce` gets the page's address."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    faults = logging.StreamHandler()
    faults.setLevel(logging.ERROR)
    logging.getLogger("pumpsched.web").addHandler(faults)
    with closing(_tasks_in(folder or default_folder())) as tasks:
        app = create_app(tasks)
        try:
            # Room above the app's own limit, so that it is the app that explains a refusal.
            server = create_server(
                app, host=LOOPBACK, port=port, max_request_body_size=2 * MAX_UPLOAD_BYTES
            )
        except OSError as error:
            raise InputError(
                f"Cannot listen on port {port}: {error.strerror}. Choose another with --port."
            ) from None
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        announce(f"http://{LOOPBACK}:{server.effective_port}/")
        server.run()


def _tasks_in(folder: Path) -> Tasks:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # Models of networks are private.
        return Tasks(folder.resolve())
    except OSError as error:
        raise InputError(
            f"{folder}: runs cannot be kept here ({error.strerror}). Choose another with --folder."
        ) from None
