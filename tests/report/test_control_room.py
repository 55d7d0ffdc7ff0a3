"""The control room's files, water age and operating points, from `optimize` to the page."""

import json

import pytest

import pumpsched
from pumpsched.handover import FILES
from tests.small_network import search, variant

HOSTILE = "<i>P1"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("control_room")
    dead_end = "[JUNCTIONS]\nJ9 20 0\n[PIPES]\nL9 J2 J9 300 150 120\n"
    path = variant(place, dead_end, replace={"P1": HOSTILE})
    return search(path, control_room=True, water_age=True, evaluations=100).write(place / "out")


def test_the_files_are_written_and_both_sides_have_an_age(folder):
    assert {path.name for path in folder.iterdir()} > set(FILES)
    stored = json.loads((folder / "result.json").read_text("utf-8"))
    assert stored["baseline"]["water_age"]["highest"] == pytest.approx(17.1, rel=0.05)
    assert stored["water_age"]["tanks"].keys() == {"T1"}
    assert len(stored["control_room"]["days"]) == 6


def test_a_stored_result_shows_every_action_as_text(folder):
    result = pumpsched.load_result(folder)
    page, actions = result.to_html(standalone=False), result.to_dict()["control_room"]["actions"]
    sheet = page.partition('<div class="sheet"')[2].partition("If demand is not")[0]
    assert sheet.count(" &lt;i&gt;P1</span>") == len(actions) > 1
    assert HOSTILE not in page
    assert "dead ends: J9" in page and "Pumps on their curves" in page
    assert "setpoints.inp costs" in str(result)


def test_without_the_keys_there_is_none_of_it():
    stored = search(evaluations=20).to_dict()
    assert (stored["control_room"], stored["water_age"]) == (None, None)
