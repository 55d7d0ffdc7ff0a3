import json
import re
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pumpsched.api.experiment import write_summaries
from pumpsched.experiments.analysis import analyse
from pumpsched.experiments.ranks import holm
from pumpsched.experiments.tables import runs_table, summary_table
from tests.experiments.support import invented


def analysed(axes, costs, problem_axes=()):
    index, outcomes = invented(axes, costs, problem_axes)
    (analysis,) = analyse(index, runs_table(index, outcomes))
    return analysis


def plots_in(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    found = re.findall(r'<script type="application/json">(.*?)</script>', page)
    return [json.loads(figure)["data"] for figure in found]


def test_the_summary_leaves_infeasible_costs_out():
    index, outcomes = invented(["m"], {("b",): [10, 20, 60, -1], ("a",): [-2, -3]})
    some, none = summary_table(runs_table(index, outcomes), index.axes).to_dict("records")
    assert some == pytest.approx({
        "m": "b", "runs": 4, "failed": 0, "feasible_share": 0.75, "verified_share": 0.5,
        "median": 20, "sd": 700**0.5, "iqr": 25, "best": 10, "worst": 60,
        "median_verified_cost": 41, "median_starts": 2, "median_seconds": 1,
    })  # fmt: skip
    assert none["feasible_share"] == 0 and np.isnan([none["median"], none["best"]]).all()


def test_rank_tests_agree_with_a_hand_calculation():
    costs = {("a",): [1, 2, 3, 4, 5], ("b",): [6, 7, 8, 9, 10], ("c",): [11, 12, 13, 14, 15]}
    (found,) = analysed(["m"], costs).comparisons
    # H = 12/(15*16) * (15² + 40² + 65²)/5 - 3*16; two of the 252 orders of a pair are so extreme.
    assert found.kruskal == pytest.approx((12.5, np.exp(-12.5 / 2)))
    assert found.pairs[0] == pytest.approx(("a", "b", 2 / 252, 6 / 252, "a"))


def test_cheap_infeasible_runs_rank_last():
    analysis = analysed(["m"], {("cheat",): [-1, -2, -3, -4, -5], ("fair",): [6, 7, 8, 9, 10]})
    assert analysis.comparisons[0].pairs[0].better == "fair" and analysis.anova is None


def test_methods_are_compared_within_each_scenario():
    costs = {(s, m): [s + m + at / 10 for at in range(5)] for s in (100, 200) for m in (1, 2)}
    found = analysed(["scenario", "m"], costs, ["scenario"]).comparisons
    better = {own.within: own.pairs[0].better for own in found if own.axis == "m"}
    assert better == {"scenario=100": 1, "scenario=200": 1}


@given(st.lists(st.floats(0, 1), min_size=1, max_size=8))
def test_holm_is_what_statsmodels_gives(p_values):
    multitest = pytest.importorskip("statsmodels.stats.multitest")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gc.collect", lambda: None)  # It collects on every call, which is slow.
        assert holm(p_values) == pytest.approx(multitest.multipletests(p_values, method="holm")[1])


def test_an_unbalanced_anova_matches_a_fit_to_every_run():
    api = pytest.importorskip("statsmodels.formula.api")
    from statsmodels.stats.anova import anova_lm

    rng = np.random.default_rng(1)
    cells = product(range(2), range(3), range(2))
    costs = {(a, b, c): rng.normal(50 + a * b + c, 1, rng.integers(2, 6)) for a, b, c in cells}
    costs[0, 0, 0] = [*costs[0, 0, 0], -1]
    analysis = analysed(["a", "b", "c"], costs)
    fit = api.ols("cost ~ (C(a) + C(b) + C(c))**2", analysis.runs.query("feasible")).fit()
    expected = anova_lm(fit, typ=2)[["df", "sum_sq", "F", "PR(>F)"]][:-1]
    assert np.array([effect[1:] for effect in analysis.effects]) == pytest.approx(expected.values)
    assert analysis.normality == pytest.approx(stats.shapiro(fit.resid).pvalue)


def test_tukey_and_levene_are_what_scipy_gives():
    pytest.importorskip("statsmodels")
    costs = {("a",): [5, 6, 8], ("b",): [9, 11, 12, 15], ("c",): [4, 7, 7, 8, 9]}
    analysis = analysed(["m"], costs)
    bounds = stats.tukey_hsd(*costs.values()).confidence_interval()
    expected = [(bounds.low[at], bounds.high[at]) for at in ((1, 0), (2, 0), (2, 1))]
    assert np.array([own[3:] for own in analysis.differences["m"]]) == pytest.approx(
        np.array(expected)
    )
    assert analysis.equal_variance == pytest.approx(stats.levene(*costs.values()).pvalue)


def test_no_mean_is_made_up_for_a_cell_with_no_feasible_run():
    pytest.importorskip("statsmodels")
    costs = {(1, 1): [-1, -1], (1, 2): [4, 6], (2, 1): [7, 9], (2, 2): [1, 3]}
    analysis = analysed(["a", "b"], costs)
    means = {at: own[0] for at, own in analysis.anova.interaction("a", "b").items()}
    assert means == pytest.approx({(1, 2): 5, (2, 1): 8, (2, 2): 2})
    assert analysis.differences == {"a": [], "b": []}


def test_the_report_draws_only_feasible_costs_and_keeps_names_as_text(tmp_path):
    name = "=</script><img src=x>"
    costs = {(1, name): [-1, -1, -1], (2, name): [10, 12, -1], (1, "b"): [20, 22, 30]}
    write_summaries(tmp_path, *invented(["n", "case"], costs | {(2, "b"): [8, 9, 10]}))
    plots = plots_in(tmp_path)
    boxes, (heat,), convergence = plots[:3]
    assert [box["x"] for box in boxes] == [[], [10, 12], [20, 22, 30], [8, 9, 10]]
    assert heat["z"] == [[None, 11], [22, 9]] and heat["text"][0][0] == "not feasible"
    assert [(line["y"][0], line["y"][20], line["y"][-1]) for line in convergence] == [
        (None, 24, 12), (None, 44, 22), (None, 18, 9),
    ]  # fmt: skip
    assert "<img src=x>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<img" not in json.dumps(plots)
    assert pd.read_csv(tmp_path / "summary.csv")["case"][0] == f"'{name}"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "costs",
    [
        {(1, 1): [5]},
        {(1, 1): [5, 6]},
        {(1, 1): [5], (1, "x"): [6], (2, 1): [-1], (2, "x"): [7]},
        {(1, 1): [5, 5, 5], (2, 1): [5, 5, 5]},
        {(1, 1): [5, 6], (2, 2): [7]},
        {(1, 1): [-5, -6], (2, 1): [-7, -8]},
    ],
)
def test_thin_or_flat_results_still_give_a_report(tmp_path, costs):
    write_summaries(tmp_path, *invented(["a", "b"], costs))
    assert list(pd.read_csv(tmp_path / "summary.csv")["runs"]) == list(map(len, costs.values()))
    assert (pd.read_csv(tmp_path / "wilcoxon.csv")["p_holm"] > 0.05).all()
    assert "<h2>net.inp</h2>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_plain_install_gives_all_but_the_anova_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "statsmodels", None)
    costs = {(a, b): [a + b, a + b + 1] for a in (1, 2) for b in (10, 20)}
    write_summaries(tmp_path, *invented(["a", "b"], costs))
    assert "pumpsched[experiments]" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "anova.csv").empty
    assert len(pd.read_csv(tmp_path / "wilcoxon.csv")) == 2
    assert [line["y"] for line in plots_in(tmp_path)[-1]] == [[11.5, 21.5], [12.5, 22.5]]
