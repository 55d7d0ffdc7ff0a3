"""YAML that keeps what the user typed: `22:00`, `010` and `no` stay as they are spelled.

Values are built straight from the parser's events, so no tag can run code, and the limits apply
before anything large or deep exists.
"""

import math
import re
from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path, PurePath
from typing import Any

import yaml

from pumpsched.errors import InputError
from pumpsched.files.text import decode_leniently, read_bytes

MAX_BYTES = 5_000_000
MAX_DEPTH = 40
MAX_VALUES = 500_000
MAX_ALIASED_VALUES = 100_000

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_LAYOUT_SPACES = re.compile(r"""(?m)^[ \xa0-]*(?:[^"'\n:]*:\xa0)?""")
_TAG = "tag:yaml.org,2002:"
_HARMLESS_TAGS = {None, "!", *(_TAG + name for name in ("str", "int", "float", "map", "seq"))}


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping that a YAML (or JSON) file holds."""
    text = decode_leniently(read_bytes(path, limit=MAX_BYTES), str(path))
    data = parse_yaml(text, str(path))
    if not isinstance(data, dict):
        found = "the file is empty" if data is None else f"found {repr(data)[:60]}"
        raise InputError(f"{path}: expected lines of the form 'key: value', but {found}")
    return data


def parse_yaml(text: str, source: str) -> Any:
    """Plain lists, dicts with text keys, and scalars that have not lost their spelling."""
    if len(text) > MAX_BYTES:
        raise InputError(f"{source}: larger than the limit of {MAX_BYTES / 1e6:g} MB")
    # Text pasted from a web page is often indented with no-break spaces.
    text = _LAYOUT_SPACES.sub(lambda match: match[0].replace("\xa0", " "), text)
    try:
        return _Builder(yaml.parse(text.rstrip("\x1a"), _LOADER), source).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def dump_yaml(data: Any) -> str:
    """YAML that `parse_yaml` reads back as `data`."""
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=10_000)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: str) -> InputError:
    line = error.problem_mark.line if error.problem_mark else 0
    cause = str(error.problem)
    if error.context and error.context_mark and error.context_mark.line != line:
        cause += f" {error.context} that starts on line {error.context_mark.line + 1}"
    if "nesting" in cause:  # Newer versions of PyYAML look ahead, and so notice first.
        cause = f"nested deeper than the limit of {MAX_DEPTH} levels"
    typed = "".join(text.splitlines()[line : line + 1])
    if typed.lstrip(" ").startswith("\t"):
        cause += ". Indent with spaces, not tabs."
    elif "\\" in typed and '"' in typed:
        cause += ". Put a path with backslashes in single quotes."
    return InputError(f"{source}, line {line + 1}: not valid YAML: {cause}")


def _plain_value(text: str) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    for kind in (int, float):
        try:
            number = kind(text)
            if str(number) == text and math.isfinite(number):
                return number
        except (ValueError, OverflowError):
            continue
    return text


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, Any] = {}
        self._values = 0
        self._aliased_values = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, 0)
                if value is not None and found is not None:
                    raise self._error(event, "a second document starts here; remove the '---'")
                found = found if value is None else value
        return found

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._source}, line {event.start_mark.line + 1}: {cause}")

    def _check_size(self, event: Any, depth: int) -> None:
        self._values += 1
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        if self._values > MAX_VALUES:
            raise self._error(event, f"more than the limit of {MAX_VALUES:,} values")

    def _value(self, event: Any, depth: int) -> Any:
        self._check_size(event, depth)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias *{event.anchor} has no anchor before it")
            self._count_aliased(self._anchors[event.anchor], event, depth)
            return deepcopy(self._anchors[event.anchor])
        if event.tag not in _HARMLESS_TAGS:
            raise self._error(event, f"the tag {event.tag.replace(_TAG, '!!')} is not allowed")
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _count_aliased(self, value: Any, event: Any, depth: int) -> None:
        self._check_size(event, depth)
        self._aliased_values += 1 + (len(value) // 100 if isinstance(value, str) else 0)
        if self._aliased_values > MAX_ALIASED_VALUES:
            raise self._error(event, f"aliases exceed the limit of {MAX_ALIASED_VALUES:,} values")
        if isinstance(value, dict | list):
            for child in [*value, *value.values()] if isinstance(value, dict) else value:
                self._count_aliased(child, event, depth + 1)

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _scalar(self, event: Any) -> Any:
        if event.tag in (_TAG + "int", _TAG + "float"):
            try:
                return int(event.value) if event.tag.endswith("int") else float(event.value)
            except ValueError:
                raise self._error(event, f"'{event.value[:60]}' is not a number") from None
        return event.value if event.style or event.tag else _plain_value(event.value)

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for event in self._children():
            key = self._key(event, depth)
            if key in lines:
                raise self._error(event, f"the key '{key}' is already set on line {lines[key]}")
            lines[key] = event.start_mark.line + 1
            value = self._value(next(self._events), depth)
            if key != "<<" or getattr(event, "style", None):
                own[key] = value
                continue
            for part in value if isinstance(value, list) else [value]:
                if not isinstance(part, dict):
                    raise self._error(event, "'<<' can only merge mappings")
                merged = part | merged
        return merged | own

    def _key(self, event: Any, depth: int) -> str:
        key = self._value(event, depth)
        if isinstance(key, dict | list):
            raise self._error(event, "a key must be plain text, not a list or a mapping")
        return event.value if isinstance(event, yaml.ScalarEvent) else str(key)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: Any) -> yaml.ScalarNode:
        # Only double quotes keep Unicode's own line breaks and no-break spaces.
        style = None if str(text).isprintable() else '"'
        return self.represent_scalar(_TAG + "str", str(text), style)


_Dumper.add_implicit_resolver(
    _TAG + "float", re.compile(r"-?\d+(\.\d+)?e[-+]\d+$"), list("-0123456789")
)
_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_representer(float, lambda dumper, x: dumper.represent_scalar(_TAG + "float", repr(x)))
_Dumper.add_multi_representer(float, lambda dumper, x: dumper.represent_data(float(x)))
_Dumper.add_multi_representer(PurePath, _Dumper.represent_text)
_Dumper.add_multi_representer(tuple, _Dumper.represent_list)
