"""Writing results: whole or not at all, and never over an input."""

import logging
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from time import sleep
from uuid import uuid4

from pumpsched.errors import InputError

_FORMULA = re.compile(r"['\s]*[=+\-@]")
_SIGNED_NUMBER = re.compile(r"[+-]\d+(\.\d+)?([eE][+-]?\d+)?")
_MOVE_RETRIES, _RETRY_SECONDS = 4, 0.05

logger = logging.getLogger(__name__)


class FileInUse(InputError):
    """An output file cannot be replaced for now."""


def prepare_folder(
    out: Path | None,
    default_stem: str,
    names: Iterable[str],
    inputs: Iterable[Path],
    *,
    needed_bytes: int = 10_000_000,
) -> Path:
    """Make the output folder, and check now that `names` can be written there later."""
    folder = Path() if out is None else out
    try:
        if out is None:
            _check_space(folder, needed_bytes)
            folder = _fresh_folder(default_stem)
        elif folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file; the results need a folder")
        folder.mkdir(parents=True, exist_ok=True)
        _check_targets([folder / name for name in names], list(inputs))
        _check_space(folder, needed_bytes)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"\n")
    except (OSError, ValueError) as error:
        raise _cannot_write(folder, error) from None
    return folder


def write_atomically(path: Path, data: bytes | str) -> None:
    """Replace the file in one step. Text is written as UTF-8, with its line ends as they are."""
    write_all(path.parent, {path.name: data})


def write_all(folder: Path, files: Mapping[str, bytes | str], remove: Iterable[str] = ()) -> None:
    """Write every file and delete those in `remove`, or else leave the folder as it was."""
    staged: dict[Path, Path] = {}
    try:
        for name, data in files.items():
            target = folder / name
            _check_targets([target], [])
            staged[target] = _temporary_beside(target)
            with _naming(target), staged[target].open("xb") as file:
                file.write(data.encode(errors="replace") if isinstance(data, str) else data)
                file.flush()
                os.fsync(file.fileno())
        stale = [folder / name for name in remove if name not in files]
        _put_in_place(staged, list(filter(Path.is_file, stale)))
    finally:
        _discard(staged.values())


def write_here_or_beside(
    folder: Path, files: Mapping[str, bytes | str], remove: Iterable[str] = ()
) -> Path:
    """As `write_all`, but a file that is open elsewhere costs no result: FOLDER-2 takes them."""
    try:
        write_all(folder, files, remove)
    except FileInUse as error:
        try:
            folder = _unused_folder(folder.resolve())
        except OSError:
            raise error from None
        write_all(folder, files)
        logger.warning("%s. The results are in %s instead.", error, folder)
    return folder


def _put_in_place(staged: Mapping[Path, Path], stale: list[Path]) -> None:
    """Windows cannot move a file that is open, so every old one steps aside before a new comes."""
    aside: dict[Path, Path] = {}
    placed = []
    try:
        for target in [*staged, *stale] if len(staged) > 1 or stale else []:
            with _naming(target), suppress(FileNotFoundError):
                aside[target] = _move(target, _temporary_beside(target))
        for target, temporary in staged.items():
            with _naming(target):
                placed.append(_move(temporary, target))
    except BaseException:
        _discard(placed)
        for target, old in aside.items():
            with suppress(OSError):
                old.replace(target)
        raise
    _discard(aside.values())


def _move(source: Path, target: Path) -> Path:
    """A virus scanner or another reader holds a file for a moment only, so try again."""
    for _ in range(_MOVE_RETRIES):
        with suppress(PermissionError):
            return source.replace(target)
        sleep(_RETRY_SECONDS)
    return source.replace(target)


def _temporary_beside(target: Path) -> Path:
    return target.parent / f".pumpsched-{uuid4().hex}.tmp"


def _discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError, ValueError):
            path.unlink()


@contextmanager
def _naming(target: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise _cannot_write(target, error) from None


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which text that a spreadsheet would run as a formula has an apostrophe in front."""
    return "".join((",".join(map(_csv_cell, row)) or '""') + "\n" for row in rows)


def unescape_cell(text: str) -> str:
    """Undo the apostrophe that `csv_text` adds."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _csv_cell(value: object) -> str:
    text = "" if value is None else str(value)
    if not isinstance(value, float) and _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = f"'{text}"
    # Semicolons and tabs are quoted too: in many locales a spreadsheet splits cells there.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;|\t\r\n]', text) else text


def _fresh_folder(stem: str) -> Path:
    safe_stem = re.sub(r"[^\w.-]+", "_", stem)[:50]
    return _unused_folder(Path(f"pumpsched-{safe_stem}-{datetime.now():%Y%m%d-%H%M%S}"))


def _unused_folder(name: Path) -> Path:
    folder, numbers = name, count(2)
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            folder = Path(f"{name}-{next(numbers)}")
        else:
            return folder


def _check_targets(targets: list[Path], inputs: list[Path]) -> None:
    for target in filter(Path.exists, targets):
        if not target.is_file():
            raise InputError(f"{target}: a folder or a device is in the way of this output file")
        for source in filter(Path.exists, inputs):
            if target.samefile(source):
                raise InputError(
                    f"{target}: writing this would overwrite the input {source}. "
                    "Choose another output folder."
                )


def _check_space(folder: Path, needed_bytes: int) -> None:
    free = shutil.disk_usage(folder).free
    if free < needed_bytes:
        raise InputError(
            f"{folder}: the disk has {free / 1e6:.1f} MB free, "
            f"and the results may need {needed_bytes / 1e6:.1f} MB"
        )


def _cannot_write(path: Path, error: Exception) -> InputError:
    if isinstance(error, PermissionError) and error.filename2:  # a move, in a writable folder
        return FileInUse(f"{path}: it cannot be replaced, being open in another program or locked")
    cause = getattr(error, "strerror", None) or error
    return InputError(f"{path}: cannot write here ({cause})")
