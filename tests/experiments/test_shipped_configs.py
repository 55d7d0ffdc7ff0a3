import pytest

from pumpsched.experiments.grid import load_experiment
from pumpsched.files.yaml_file import read_yaml
from pumpsched.network.catalogue import catalogue
from tests.support import ROOT

EXPERIMENTS = [path for path in sorted(ROOT.glob("configs/*.yaml")) if "grid" in read_yaml(path)]
TINY = {"evaluations": 8, "horizon": "3h", "audit.step": "30min", "seed": 1}


@pytest.mark.parametrize("config", EXPERIMENTS, ids=lambda path: path.stem)
def test_every_value_of_every_axis_runs_at_a_tiny_budget(config):
    entry = catalogue().get(read_yaml(config).get("network"))
    if entry and not entry.find():
        pytest.skip(f"{entry.file} is not in the folder named by PUMPSCHED_NETWORKS")
    plan = load_experiment(config, TINY)
    for at in range(max(map(len, plan.axes.values()))):
        labels = {axis: values[at % len(values)] for axis, values in plan.axes.items()}
        (run,) = (run for run in plan.runs if run.labels == labels)
        outcome = run.task.execute()
        assert outcome.error == "" and outcome.figures.evaluations > 0, labels
