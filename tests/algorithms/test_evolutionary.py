"""`sea`, `es` and `hybrid` on tasks whose answers are known without a simulation."""

import numpy as np
import pytest

from pumpsched.algorithms import evolution_strategy, hybrid_genetic, simple_evolutionary
from pumpsched.algorithms.function_search import FunctionSearch
from pumpsched.clock import HOUR
from pumpsched.errors import InputError
from pumpsched.genome import Space
from pumpsched.representations import build_representation
from pumpsched.score import Score
from tests.representations.problems import station


def twelve_hours_of_pumping(representation, evaluations):
    """Nine hours cost 0.06 and the next cheapest 0.14, so the least cost is 0.96."""
    problem = station()
    space = build_representation(representation, problem, {})

    def score(genome):
        (runs,) = space.decode(genome)
        hours = [hour for run in runs for hour in range(run.start, run.end, HOUR)]
        cost, short = sum(map(problem.prices["P1"].at, hours)), max(0, 1 - len(hours) / 12)
        return Score((short, cost), cost, short)

    return FunctionSearch(score, space, evaluations=evaluations, seed=1)


@pytest.mark.parametrize("representation", ["binary", "absolute", "relative", "count"])
@pytest.mark.parametrize("algorithm", [simple_evolutionary, evolution_strategy, hybrid_genetic])
def test_the_cheapest_hours_are_found(algorithm, representation):
    search = twelve_hours_of_pumping(representation, 2000)
    best = search.run(algorithm.run, algorithm.Settings()).best_score
    assert best.feasible and best.cost == pytest.approx(0.96)


@pytest.mark.parametrize(
    ("settings", "batches"),
    [
        ({}, [50, 20, 20]),  # the paper's table 2
        ({"population": 9, "offspring": 3}, [9, 3, 3]),
        ({"population": 10}, [10, 5, 5]),
    ],
)
def test_sea_breeds_in_batches_of_the_chosen_size(settings, batches):
    search, sizes = twelve_hours_of_pumping("relative", sum(batches)), []
    evaluate = search.evaluate
    search.evaluate = lambda genomes: sizes.append(len(genomes)) or evaluate(genomes)
    search.run(simple_evolutionary.run, simple_evolutionary.Settings(**settings))
    assert sizes == batches


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mutation": "flip"}, "'relative' representation has no mutation 'flip'.*replace"),
        ({"recombination": "onepoint"}, "Did you mean 'one-point'"),
        ({"population": 5, "offspring": 5}, r"offspring \(5\) must be fewer"),
    ],
)
def test_sea_refuses_settings_that_do_not_fit(settings, message):
    search = twelve_hours_of_pumping("relative", 100)
    with pytest.raises(InputError, match=message):
        search.run(simple_evolutionary.run, simple_evolutionary.Settings(**settings))
    assert search.evaluations == 0


@pytest.mark.parametrize(
    ("score_at", "evaluations"),
    [
        (lambda count: Score((0, -0.01 * count), 0, 0), 5000),  # 5 per check is no gain
        (lambda count: Score((0, -0.1 * min(count, 1000)), 0, 0), 6000),  # 50 is, twice
        (lambda count: Score((1 / count, 0), 0, 1), 8000),  # any fall in a violation is
    ],
)
def test_es_stops_after_ten_checks_without_a_gain_of_twenty(score_at, evaluations):
    counter = iter(range(1, 10**6))
    search = FunctionSearch(lambda _: score_at(next(counter)), Space([0], [1]), evaluations=8000)
    search.run(evolution_strategy.run, evolution_strategy.Settings())
    assert evaluations <= search.evaluations < evaluations + 10


def test_hooke_jeeves_follows_a_slanted_valley_and_stops():
    def valley(x):
        return 20 * (x[0] - x[1] - 1) ** 2 + (x[0] + x[1] - 5) ** 2  # least at (3, 2)

    search = FunctionSearch(valley, Space([-10, -10], [10, 10]), evaluations=2000)
    start = np.array([-7.3, 6.1])
    settings = hybrid_genetic.Settings(last_step=1e-6)
    hybrid_genetic.hooke_jeeves(search, start, search.evaluate([start])[0], settings)
    assert search.best_genome == pytest.approx([3, 2], abs=1e-3)
