"""What the first release (commit a1f326d) gave its users, as its own run of these tests saw it.

The tests in this folder are a program written against that release. They use public names only,
and pass there too. Add to them, but do not change one to suit new code.
"""

import json
import os
from pathlib import Path

from tests.support import DATA

BASE = DATA / "networks" / "base.inp"
NO_TARIFF = DATA / "networks" / "no_tariff.inp"
PRICES = DATA / "tariffs" / "plain.csv"
ONE_PUMP = DATA / "schedules" / "one_pump.csv"
STATION = DATA / "formats" / "station_v1.yaml"
BASE_COST = 27.182
QUICK = {"algorithm": "sea", "representation": "binary", "evaluations": 300, "workers": 1}
OUTPUTS = {"result.json", "schedule.inp", "schedule.csv", "report.html"}
ORDERS = "time,flow (L/s),head (m)\n00:00,100,40\n01:00,200,40\n02:00,100,40\n"

_FIELDS = Path(__file__).with_name("fields.json")


def assert_has_its_fields(name, data):
    """Every field that was there, with a value of the same kind. RECORD_FIELDS=1 notes them."""
    promised, found = json.loads(_FIELDS.read_text()), set(_fields(data))
    if os.environ.get("RECORD_FIELDS"):
        promised[name] = sorted(found)
        _FIELDS.write_text(json.dumps(promised, indent=0, sort_keys=True) + "\n")
    assert promised[name] and not set(promised[name]) - found, set(promised[name]) - found


def _fields(data, path=""):
    if isinstance(data, dict):
        for key, value in data.items():
            yield f"{path}.{key}"
            # The keys within these depend on the method, and on where the files are.
            yield from () if key in ("details", "checksums") else _fields(value, f"{path}.{key}")
    elif isinstance(data, list):
        for value in data:
            yield from _fields(value, f"{path}[]")
    elif data is not None:
        yield f"{path}: {'number' if type(data) in (int, float) else type(data).__name__}"


def columns(table):
    return dict.fromkeys([table.index.name or "index", *table.columns])


def names_in(folder):
    return {path.name for path in Path(folder).iterdir()}
