"""What keeps other web sites, open in the same browser, away from this server."""

from flask import Flask, Response, abort, request

MAX_UPLOAD_BYTES = 50_000_000

_HEADERS = {
    # Plotly writes inline styles.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def guard(app: Flask) -> None:
    app.config.update(
        MAX_CONTENT_LENGTH=MAX_UPLOAD_BYTES, MAX_FORM_MEMORY_SIZE=5_000_000, MAX_FORM_PARTS=20_000
    )
    app.before_request(_check_sender)
    app.after_request(_add_headers)


def _check_sender() -> None:
    """Any port will do, so that the page works through a tunnel."""
    if request.host.partition(":")[0] not in ("127.0.0.1", "localhost"):
        abort(Response("Open this page as 127.0.0.1 or localhost.", 403, mimetype="text/plain"))
    own = f"http://{request.host}"
    if request.headers.get("Origin", own if request.method in ("GET", "HEAD") else None) != own:
        abort(Response("Requests must come from this page.", 403, mimetype="text/plain"))


def _add_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response
