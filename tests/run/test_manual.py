"""The manual's tables name every config key, limit and field of result.json."""

import re

import pytest

from pumpsched.problem import options
from pumpsched.problem.constraints import CONSTRAINTS
from pumpsched.results import records
from pumpsched.run import config
from tests.support import ROOT

KEYS = [
    config.Config, options.Constraints, options.PumpOptions, options.InitialState,
    options.LinkOptions, options.LevelTarget, options.PowerCap, options.DemandOptions,
    options.ModelOptions, options.AuditOptions,
]  # fmt: skip
FIELDS = [records.ResultRecord, records.PumpRecord, records.TankRecord, records.ViolationRecord]


@pytest.mark.parametrize(
    "page, names",
    [
        ("config.md", {key for group in KEYS for key in group.model_fields}),
        ("outputs.md", {field for record in FIELDS for field in record.model_fields}),
        ("limits.md", set(CONSTRAINTS) - {"windows"}),
    ],
)
def test_nothing_is_missing(page, names):
    quoted = re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text("utf-8"))
    assert names <= set(re.findall(r"\w+", " ".join(quoted)))
