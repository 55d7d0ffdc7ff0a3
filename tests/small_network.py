"""Variations on base.inp, in which pump P1 fills tank T1, and short ways to run them."""

import pytest

import pumpsched
from pumpsched.clock import HOUR
from pumpsched.run.job import load_job
from pumpsched.schedule import Run
from tests.plain_epanet import replay
from tests.support import DATA

NETWORKS = DATA / "networks"
BASE = NETWORKS / "base.inp"
BASE_COST = 27.182
ONE_PUMP = DATA / "schedules" / "one_pump.csv"
OWN_RUNS = [(0, 7), (14, 17), (22, 24)]
OWN_CONTROLS = """LINK P1 CLOSED AT TIME 7
LINK P1 OPEN AT TIME 14
LINK P1 CLOSED AT TIME 17
LINK P1 OPEN AT TIME 22
"""
DEMAND = [0.5, 0.4, 0.4, 0.4, 0.5, 0.8, 1.3, 1.6, 1.4, 1.2, 1.1, 1.1]
DEMAND += [1.2, 1.1, 1, 1, 1.1, 1.3, 1.5, 1.4, 1.1, 0.9, 0.7, 0.6]
PRICES = [0.06] * 7 + [0.14] * 3 + [0.22] * 3 + [0.14] * 5 + [0.22] * 3 + [0.14] + [0.06] * 2

# Sections to add: a second pump beside P1, a spare pipe beside L2, and a valve to a further zone.
SECOND_PUMP = "[PUMPS]\nP2 R1 J1 HEAD head\n"
SPARE_PIPE = "[PIPES]\nL3 T1 J2 500 100 120\n"
VALVE = (
    "[JUNCTIONS]\nJ3 15 0\n[RESERVOIRS]\nR2 10\n"
    "[PIPES]\nL4 J3 R2 900 80 120\n[VALVES]\nV1 J2 J3 80 FCV 3 0\n"
)


def text_with(*added, replace=None):
    """base.inp with sections added. Nodes go before the links, and links before the controls."""
    text = BASE.read_text()
    for old, new in (replace or {}).items():
        assert old in text
        text = text.replace(old, new)
    for section in ("[" + part for block in added for part in block.split("[")[1:]):
        before = "[PIPES]" if section.startswith(("[JUNC", "[RESE", "[TANK")) else "[END]"
        before = "[CURVES]" if section.startswith(("[PIPE", "[PUMP", "[VALV")) else before
        text = text.replace(before, f"{section}\n{before}", 1)
    return text


def variant(folder, *added, replace=None):
    path = folder / "variant.inp"
    path.write_text(text_with(*added, replace=replace), "utf-8")
    return path


def problem_of(source=BASE, **options):
    return load_job(source, options).problem


def runs(*spans):
    """Runs from (start, end[, speed]) in hours."""
    return tuple(Run(round(a * HOUR), round(b * HOUR), *speed) for a, b, *speed in spans)


def hours(day, link):
    """A replay's runs of one link, in hours."""
    return [(start / HOUR, end / HOUR) for start, end in day.runs(link)]


def broken(evaluation, constraint):
    """Amount by place, for one constraint."""
    found = evaluation.to_dict()["violations"]
    return {v["where"]: v["amount"] for v in found if v["constraint"] == constraint}


def search(source=BASE, **options):
    quick = {"algorithm": "sea", "evaluations": 300, "workers": 1}
    return pumpsched.optimize(source, **quick | options)


def replayed(outcome, version="2.2"):
    """The export in plain EPANET, which must cost what was reported."""
    day = replay(outcome.to_inp(), version=version)
    assert day.cost == pytest.approx(outcome.cost, rel=1e-4)
    return day
