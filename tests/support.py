"""Where the tests find their inputs."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
PUBLIC = Path(os.environ.get("PUMPSCHED_NETWORKS") or ROOT.parent / "shared" / "networks")


def public_network(name):
    """The path of a public network that this repository may not hold, or a skip."""
    if not (PUBLIC / name).is_file():
        pytest.skip(f"{name} is not in the folder named by PUMPSCHED_NETWORKS")
    return PUBLIC / name
