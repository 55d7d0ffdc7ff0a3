"""What -v and the `pumpsched` logger tell."""

import json
import logging

import pytest

from pumpsched.api.log import logged
from pumpsched.cli.main import COMMANDS, main
from pumpsched.run.optimization import Progress
from tests.small_network import BASE, search


def told(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    assert stop.value.code == 0
    return capsys.readouterr()


@pytest.mark.parametrize("arguments", [("-v", "inspect", BASE), ("inspect", BASE, "--verbose")])
def test_the_log_goes_to_standard_error_and_only_when_asked(capsys, arguments):
    out, err = told(capsys, *arguments, "--json")
    assert json.loads(out) and err.count("Read base: 1 tank(s), 1 link(s)") == 1
    assert "as resolved" not in err
    assert told(capsys, "inspect", BASE, "--json").err == ""


def test_a_warning_is_shown_without_being_asked_for(capsys, monkeypatch):
    def networks():
        logging.getLogger("pumpsched.files").warning("%s is open", "a\x1b.csv")
        logging.getLogger("pumpsched.files").info("Nothing much")
        return {}

    monkeypatch.setattr("pumpsched.api.scheduling.networks", networks)
    assert told(capsys, "networks").err == "Warning: a?.csv is open\n"


def test_running_out_of_memory_is_told_without_a_traceback(capsys, monkeypatch):
    def networks():
        raise MemoryError

    monkeypatch.setattr("pumpsched.api.scheduling.networks", networks)
    with pytest.raises(SystemExit, match="2"):
        main(["networks"])
    assert capsys.readouterr().err.startswith("Error: out of memory")


def test_twice_tells_more(capsys):
    assert "'max_starts': 3" in told(capsys, "inspect", BASE, "-vv").err


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.__name__)
def test_every_command_takes_it(capsys, command):
    assert "--verbose" in told(capsys, command.__name__, "--help").out


def test_a_program_sees_how_the_search_ended(caplog):
    with caplog.at_level(logging.INFO, "pumpsched"):
        result = search(evaluations=60)
    assert f"after 60 evaluations and {result.to_dict()['seconds']:.1f} s" in caplog.text
    assert f"The plan costs {result.cost:.2f}" in caplog.text


def test_gains_are_told_each_second_and_a_wait_every_ten(caplog):
    seen = []
    report = logged(seen.append)
    costs = {0: None, 0.5: 9, 1: 8, 1.5: 7, 2: 7, 11: 7, 12: 7}
    same = {"share_done": 0, "feasible": True, "tariff": "", "notes": ()}
    with caplog.at_level(logging.INFO, "pumpsched"):
        for count, (seconds, cost) in enumerate(costs.items()):
            report(Progress(evaluations=count, seconds=seconds, best_cost=cost, **same))
    assert [record.args[1] for record in caplog.records] == [0, 2, 4, 6]
    assert len(seen) == len(costs)
