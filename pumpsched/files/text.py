"""A user's file as bytes, and bytes as text, whatever program saved them."""

import codecs
import re
import stat
from pathlib import Path

from pumpsched.errors import InputError
from pumpsched.files.code_pages import other_script_codecs

# The UTF-32 marks come first, because one of them begins with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 65536
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_bytes(path: Path, *, limit: int) -> bytes:
    """The contents of an ordinary file of at most `limit` bytes."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is a device or a pipe, not an ordinary file")
        if status.st_size <= limit:
            with path.open("rb") as file:
                data = file.read(limit + 1)
            if len(data) <= limit:
                return data
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: the file cannot be read ({cause})") from None
    raise InputError(f"{path}: the file is larger than the limit of {limit / 1e6:g} MB")


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, without a byte-order mark and with its own line ends, and the codec's name.

    A byte-order mark overrules `encoding`. Text in a legacy code page encodes back to `data`.
    """
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or (None if data.startswith(codecs.BOM_UTF8) else encoding or _wide_codec(data))
    text, codec = _decode_as(data, codec, source) if codec else _decode_narrow(data)
    # Some programs pad a text file with NULs.
    sample = text.rstrip("\x00\x1a\r\n")[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > len(sample) / 100 + (len(sample) > 20):
        raise InputError(f"{source}: this is not a text file")
    return text.lstrip("\ufeff"), codec


def decode_leniently(data: bytes, source: str) -> str:
    """The text of a file that is never written back, and so can be mended.

    UTF-8 may have a few cp1252 bytes pasted in, and a code fence may have been copied with it.
    """
    text, codec = decode(data, source)
    if not codec.startswith("utf"):
        mixed = data.decode("utf-8-sig", errors="surrogateescape")
        strays = len(_STRAY_BYTE.findall(mixed))
        sound = len(mixed) - len(mixed.encode("ascii", errors="ignore")) - strays
        if sound >= strays and codec in ("cp1252", "latin-1") or sound > 3 * strays:
            text = _STRAY_BYTE.sub(
                lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), mixed
            )
    return re.sub(r"(?m)^```\w*(?=\r?$)", "", text)


def _decode_as(data: bytes, codec: str, source: str) -> tuple[str, str]:
    try:
        return data.decode(codec), codecs.lookup(codec).name
    except UnicodeError as error:
        place = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
        raise InputError(f"{source}: this is not {codec} text{place}") from None
    except (LookupError, ValueError):
        raise InputError(f"{source}: '{codec}' is not an encoding such as cp1252") from None


def _wide_codec(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark shows in where the zero bytes fall."""
    head = data[:4096].rstrip(b"\0") + b"\0" * 3
    head = head[: min(len(data), len(head) // 4 * 4)]
    zeros = tuple(head[lane::4].count(0) > len(head) / 8 for lane in range(4))
    layouts: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return layouts.get(zeros)


def _decode_narrow(data: bytes) -> tuple[str, str]:
    body = data.removeprefix(codecs.BOM_UTF8)
    try:
        return body.decode("utf-8"), "utf-8" if len(body) == len(data) else "utf-8-sig"
    except UnicodeDecodeError:
        pass
    for codec in [*other_script_codecs(body), "cp1252"]:
        try:
            text = body.decode(codec)
            if text.encode(codec) == body:
                return text, codec
        except UnicodeError:
            continue
    return body.decode("latin-1"), "latin-1"
