"""What the public API offers for the page: a network's map, and EPANET's own report."""

import re
from itertools import combinations
from math import dist

import pytest

import pumpsched
from tests.web.support import BASE, BASE_PATH


def map_with(tmp_path, sections):
    (tmp_path / "net.inp").write_bytes(BASE.replace(b"[END]", sections.encode() + b"\n[END]"))
    drawn = pumpsched.inspect(tmp_path / "net.inp").map()
    return drawn, {node["id"]: (node["x"], node["y"]) for node in drawn["nodes"]}


def test_the_files_coordinates_and_bends_are_used(tmp_path):
    sections = "[COORDINATES]\nR1 0 0\nJ1 30 0\nT1 60 30\nJ2 nan 1\n[VERTICES]\nL1 60 0"
    drawn, places = map_with(tmp_path, sections)
    assert not drawn["schematic"]
    assert drawn["links"][0]["path"] == [[30, 0], [60, 0], [60, 30]]
    assert 0 < dist(places["J2"], places["T1"]) < 5


@pytest.mark.parametrize("sections", ["", "[COORDINATES]\nR1 0 0\nJ1 0 0\nT1 0 0\nJ2 0 0"])
def test_without_coordinates_a_chain_is_drawn_as_a_chain(tmp_path, sections):
    drawn, places = map_with(tmp_path, sections)
    assert drawn["schematic"]
    for (i, one), (j, other) in combinations(enumerate(["R1", "J1", "T1", "J2"]), 2):
        assert dist(places[one], places[other]) == pytest.approx(j - i, rel=0.05)


def test_epanets_report_agrees_on_the_cost_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    evaluation = pumpsched.evaluate(BASE_PATH, {"P1": [("0:00", "6:00"), ("14:00", "20:00")]})
    total = re.search(r"Total Cost: +([\d.]+)", evaluation.epanet_report())
    assert float(total[1]) == pytest.approx(evaluation.cost, abs=0.006)
    assert not list(tmp_path.iterdir())
