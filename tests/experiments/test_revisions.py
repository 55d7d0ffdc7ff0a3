"""A folder that the first release wrote, carried on by this one."""

import shutil

import pumpsched
from tests.experiments.support import stored
from tests.support import ROOT


def test_old_runs_are_kept_and_pointed_out_until_they_are_redone(tmp_path, caplog):
    folder = shutil.copytree(ROOT / "tests/compatibility/experiment", tmp_path / "study")
    config, out = folder / "sweep.yaml", folder / "stored"
    before, keys = stored(out), {"out": out, "workers": 1, "grid.seed": "1..3"}
    runs = pumpsched.experiment(config, **keys)
    assert before.items() < stored(out).items()
    assert list(runs["algorithm_revision"] == 1) == [True, True, False]
    assert "earlier revision" in caplog.text
    assert "2 of 3 finished runs come from an earlier" in (out / "report.html").read_text("utf-8")

    newest = stored(out).items() - before.items()
    runs = pumpsched.experiment(config, redo_outdated=True, **keys)
    assert runs["algorithm_revision"].min() > 1 and newest < stored(out).items()
    assert "earlier revision" not in (out / "report.html").read_text("utf-8")
