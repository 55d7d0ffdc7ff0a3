"""The public functions, as a script or a notebook calls them."""

import subprocess
import sys
import tempfile

import pytest
from pytest import approx

import pumpsched
from pumpsched import InputError
from tests.small_network import BASE, BASE_COST, OWN_RUNS, hours, replayed, search
from tests.support import ROOT


def test_a_seed_gives_one_schedule_with_any_workers_from_a_script_without_a_guard(tmp_path):
    (script := tmp_path / "plan.py").write_text(
        f"import sys; sys.path.insert(0, {str(ROOT)!r})\n"
        "import pumpsched\n"
        "found = pumpsched.optimize('ada', algorithm='sea', evaluations=130, seed=7, workers=2)\n"
        "print(found.to_csv(), end='')\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=tmp_path)
    assert done.stderr == ""
    assert done.stdout == search("ada", evaluations=130, seed=7).to_csv()
    assert done.stdout != search("ada", evaluations=130, seed=8).to_csv()


def test_nothing_is_written_or_left_behind_unless_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    result = search(evaluations=70)
    assert result.evaluations == 70 and not list(tmp_path.iterdir())


def test_the_saving_is_against_the_files_own_controls():
    result = search()
    assert result.baseline.cost == approx(BASE_COST, abs=0.01)
    assert result.saving == approx(BASE_COST - replayed(result).cost, abs=0.01)


def test_an_interrupt_returns_the_best_so_far():
    interrupted = []

    def interrupt(state):
        if state.feasible and not interrupted:
            interrupted.append(state)
            raise KeyboardInterrupt

    result = search(evaluations=10**7, progress=interrupt)
    assert result.to_dict()["stopped"] == "interrupted"
    assert result.feasible and result.cost <= interrupted[0].best_cost + 1e-6


def test_a_time_limit_ends_the_search():
    result = search(evaluations=10**7, time_limit=0.3)
    assert result.to_dict()["stopped"] == "time_limit" and result.evaluations < 10**7
    assert replayed(result).cost == approx(result.cost)


def test_a_schedule_goes_back_in_as_a_table_a_list_or_a_result(tmp_path):
    result = search(evaluations=60, out=tmp_path)
    for schedule in (result.schedule, result.to_dict()["schedule"], tmp_path / "result.json"):
        assert pumpsched.evaluate(BASE, schedule).cost == result.cost


def test_an_earlier_result_is_lined_up_by_clock_time(tmp_path):
    result = search(evaluations=60, out=tmp_path)
    later = replayed(pumpsched.evaluate(BASE, tmp_path / "result.json", start="10:00"))

    def on_hours(day, shift):
        return {(h + shift) % 24 for a, b in hours(day, "P1") for h in range(int(a), int(b))}

    assert on_hours(later, 10) == on_hours(replayed(result), 0)


@pytest.mark.parametrize(
    "schedule, message",
    [
        ({"P9": OWN_RUNS}, "no pump 'P9'"),
        ({"*": OWN_RUNS}, r"no pump '\*'"),
        ({"L1": OWN_RUNS}, "L1 is not scheduled"),
        ({"P1": [(5, 3)]}, "run 1: it must end after it starts"),
        ({"P1": [(0, 25)]}, "after the horizon of 24:00"),
        ({"P1": [(0, 5), (4, 6)]}, "run 2: it overlaps"),
        ({"P1": [(0, 5, 90)]}, "not a relative speed"),
        ({"P1": [(0,)]}, "needs a pump, a start and an end"),
        (7, "expected a file"),
    ],
)
def test_bad_schedules(schedule, message):
    with pytest.raises(InputError, match=message):
        pumpsched.evaluate(BASE, schedule)


def test_what_is_not_a_network():
    with pytest.raises(InputError, match="not int"):
        pumpsched.inspect(7)
    with pytest.raises(InputError, match="Did you mean 'van-zyl'"):
        pumpsched.inspect("vanzyl")
