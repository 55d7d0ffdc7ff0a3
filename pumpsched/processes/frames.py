"""What a parent and a child say to each other over their pipes."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from typing import IO

HEARTBEAT_SECONDS = 1.0

_HEADER = struct.Struct("<BQ")


class Kind(IntEnum):
    CALL = 1
    STOP = 2
    HEARTBEAT = 3
    MESSAGE = 4
    LOG = 5
    ANSWER = 6
    ERROR = 7
    ENDED = 8
    """Never sent: it stands for the end of the child's pipe."""


def write_frame(stream: IO[bytes], kind: Kind, payload: bytes = b"") -> None:
    stream.write(_HEADER.pack(kind, len(payload)) + payload)
    stream.flush()


def read_frames(stream: IO[bytes]) -> Iterator[tuple[Kind, bytes]]:
    """Until the other side has gone. Payloads stay pickled, so a reading thread imports nothing."""
    with suppress(OSError, ValueError, struct.error):
        while True:
            number, size = _HEADER.unpack(stream.read(_HEADER.size))
            kind, payload = Kind(number), stream.read(size)
            if len(payload) < size:
                return
            yield kind, payload
