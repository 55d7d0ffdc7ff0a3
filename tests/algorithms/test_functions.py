"""Pereira's eight test functions (section 4.1), against their known optima."""

import numpy as np
import pytest

from pumpsched.algorithms import differential_evolution, ede_lbfgsb, epsilon_de, lbfgsb
from pumpsched.algorithms.function_search import FunctionSearch
from pumpsched.genome import Space
from pumpsched.score import Score


def sphere(x):
    return x @ x


def ellipsoid(x):
    return np.arange(1, len(x) + 1) @ x**2


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def easom(x):
    return -np.cos(x).prod() * np.exp(-((x - np.pi) ** 2).sum())


def rastrigin(x):
    return (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum()


def ackley(x):
    spread, ripple = np.sqrt(x @ x / len(x)), np.cos(2 * np.pi * x).sum() / len(x)
    return -20 * np.exp(-0.2 * spread) - np.exp(ripple) + 20 + np.e


def schwefel(x):
    return -x @ np.sin(np.sqrt(np.abs(x)))


def michalewicz(x):
    return -np.sin(x) @ np.sin(np.arange(1, len(x) + 1) * x**2 / np.pi) ** 20


# Function, its usual box, variables, known minimum, evaluations. Where he has 20 variables, fewer
# keep the test quick.
FUNCTIONS = [
    (sphere, (-5.12, 5.12), 5, 0, 5_000),
    (ellipsoid, (-5.12, 5.12), 5, 0, 6_000),
    (rosenbrock, (-2.048, 2.048), 4, 0, 12_000),
    (easom, (-100, 100), 2, -1, 6_000),
    (rastrigin, (-5.12, 5.12), 4, 0, 20_000),
    (ackley, (-32.768, 32.768), 5, 0, 12_000),
    (schwefel, (-500, 500), 2, -837.9658, 4_000),
    (michalewicz, (0, np.pi), 5, -4.687658, 20_000),
]
SMOOTH = {"first_step": 1e-9, "last_step": 1e-9, "iterations": 300}


def box(low, high, variables):
    return Space(np.full(variables, low), np.full(variables, high))


def best(algorithm, function, space, evaluations, **settings):
    search = FunctionSearch(function, space, evaluations=evaluations, seed=1)
    return search.run(algorithm.run, algorithm.Settings(**settings)).best_score


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [(epsilon_de, {}), (differential_evolution, {}), (ede_lbfgsb, SMOOTH)],
    ids=["ede", "de", "ede-lbfgsb"],
)
@pytest.mark.parametrize("case", FUNCTIONS, ids=lambda case: case[0].__name__)
def test_the_global_methods_find_each_minimum(algorithm, settings, case):
    function, bounds, variables, minimum, evaluations = case
    found = best(algorithm, function, box(*bounds, variables), evaluations, **settings)
    assert found.cost == pytest.approx(minimum, abs=1e-3)


@pytest.mark.parametrize("function", [sphere, ellipsoid, rosenbrock])
def test_lbfgsb_solves_the_three_that_he_solved_with_it(function):
    # The box is lopsided, or its centre, where the descent starts, would be the answer.
    assert best(lbfgsb, function, box(-1, 2.048, 20), 20_000, **SMOOTH).cost < 1e-6


def test_lbfgsb_is_trapped_by_ripples_until_it_restarts():
    space = box(-500, 500, 2)
    assert best(lbfgsb, schwefel, space, 20_000, **SMOOTH).cost > -800
    found = best(lbfgsb, schwefel, space, 20_000, restarts=60, **SMOOTH)
    assert found.cost == pytest.approx(-837.9658, abs=1e-3)


def test_the_chain_ends_closer_than_ede_alone():
    space = box(-2.048, 2.048, 10)
    assert best(ede_lbfgsb, rosenbrock, space, 8_000, **SMOOTH).cost < 1e-4
    assert best(epsilon_de, rosenbrock, space, 8_000).cost > 0.1


@pytest.mark.parametrize("algorithm", [epsilon_de, differential_evolution, lbfgsb, ede_lbfgsb])
@pytest.mark.parametrize("currency", [1e-3, 1e6])
def test_a_minimum_on_a_limit_is_reached_from_the_feasible_side(algorithm, currency):
    """With 4 variables that add up to 2 or more, the least sum of squares is 4 x 0.5² = 1."""

    def constrained(x):
        cost, violation = currency * sphere(x), max(0, 1 - x.sum() / 2)
        return Score((violation, cost), cost, violation)

    found = best(algorithm, constrained, box(-1, 1.5, 4), 8_000)
    assert found.feasible
    assert found.cost / currency == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    ("better", "worse", "epsilon"),
    [
        ((1, 0.3), (2, 0.1), 0.3),  # both within ε: the cost decides
        ((2, 0.1), (1, 0.3), 0.2),  # one beyond: the violation decides
        ((1, 0.5), (2, 0.5), 0.0),  # equal violations: the cost decides
        ((9, 0.0), (1, 1e-9), 0.0),
    ],
)
def test_the_epsilon_level_comparison(better, worse, epsilon):
    keys = [epsilon_de.epsilon_order(Score((), *pair), epsilon) for pair in (better, worse)]
    assert keys[0] < keys[1]
