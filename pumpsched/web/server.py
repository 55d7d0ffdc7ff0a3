"""Listening on loopback, with a temporary folder that goes when the server does."""

import logging
import signal
import sys
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from waitress import create_server

from pumpsched.errors import InputError
from pumpsched.web.app import create_app
from pumpsched.web.guards import MAX_UPLOAD_BYTES
from pumpsched.web.tasks import Tasks

LOOPBACK = "127.0.0.1"


def run_server(port: int, announce: Callable[[str], object]) -> None:
    """Serve until Ctrl-C. `announce` gets the page's address."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with (
        tempfile.TemporaryDirectory(prefix="pumpsched-web-", ignore_cleanup_errors=True) as folder,
        closing(Tasks(Path(folder).resolve())) as tasks,
    ):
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
