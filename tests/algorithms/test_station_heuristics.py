"""Zhu's and Zeng's algorithms, on the test functions of both papers."""

import numpy as np
import pytest

from pumpsched.algorithms import (
    adaptive_genetic,
    ant_colony,
    cross_entropy,
    genetic,
    improved_cross_entropy,
)
from pumpsched.algorithms._annealed_penalty import Penalty, PenaltySettings, Scored
from pumpsched.algorithms._bit_strings import BitCode
from pumpsched.algorithms.function_search import BatchSearch, FunctionSearch
from pumpsched.genome import Space
from pumpsched.score import Score

ALL = [cross_entropy, improved_cross_entropy, genetic, adaptive_genetic, ant_colony]
each_algorithm = pytest.mark.parametrize("algorithm", ALL, ids=lambda m: m.__name__.split(".")[-1])


def sphere(*genes):
    return sum(gene**2 for gene in genes)


def ackley(x, y):
    waves = (np.cos(2 * np.pi * x) + np.cos(2 * np.pi * y)) / 2
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt((x * x + y * y) / 2)) - np.exp(waves)


def booth(x, y):
    return (x + 2 * y - 7) ** 2 + (2 * x + y - 5) ** 2


def goldstein_price(x, y):
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x * x - 14 * y + 6 * x * y + 3 * y * y)
    bracket = 18 - 32 * x + 12 * x * x + 48 * y - 36 * x * y + 27 * y * y
    return first * (30 + (2 * x - 3 * y) ** 2 * bracket)


def beale(x, y):
    return sum((c - x + x * y**n) ** 2 for n, c in enumerate([1.5, 2.25, 2.625], 1))


def foxholes(x, y):
    hole = np.arange(25)[:, None]
    across, up = (x - 16 * (hole % 5 - 2)) ** 2, (y - 16 * (hole // 5 - 2)) ** 2
    depth = hole + 1 + across * across * across + up * up * up
    return 1 / (0.002 + (1 / depth).sum(axis=0))


def camel(x, y):
    return (4 - 2.1 * x * x + x**4 / 3) * x * x + x * y + (4 * y * y - 4) * y * y


# Half-widths of the box, the known minimum, and the worst result in Zeng's tables 3.7 to 3.9 or
# Zhu's table 2, with room for their rounding.
FUNCTIONS = [
    (sphere, [5.12] * 3, 0, 0.00203),
    (ackley, [32.768] * 2, 0, 0.183),
    (booth, [10, 10], 0, 0.005),
    (goldstein_price, [2, 2], 3, 3.005),
    (beale, [4.5, 4.5], 0, 0.005),
    (foxholes, [65.536] * 2, 0.998, 2.925),
    (camel, [3, 2], -1.03163, -1.0287),
]


def minimize(algorithm, function, half_widths, seed, evaluations=30_000, **settings):
    def scores(table):
        return [Score((value,), value, 0.0) for value in function(*table.T).tolist()]

    space = Space(-np.array(half_widths), np.array(half_widths))
    search = BatchSearch(scores, space, evaluations=evaluations, seed=seed)
    return search.run(algorithm.run, algorithm.Settings(**settings)).best_score.cost


@each_algorithm
@pytest.mark.parametrize(("function", "half_widths", "minimum", "published"), FUNCTIONS)
def test_reaches_the_published_value_within_five_seeds(
    algorithm, function, half_widths, minimum, published
):
    found = (minimize(algorithm, function, half_widths, seed) for seed in range(5))
    assert any(minimum - 1e-9 <= value <= published for value in found)


@pytest.mark.parametrize("algorithm", [genetic, adaptive_genetic])
def test_eight_bits_give_zhus_value_for_the_sphere(algorithm):
    assert minimize(algorithm, sphere, [5.12] * 3, 1, bits=8) == pytest.approx(0.001209, abs=5e-7)


class SortedSpace(Space):
    def repair(self, genes):
        return np.sort(super().repair(genes))


@each_algorithm
@pytest.mark.parametrize("integer", [True, False])
def test_proposes_valid_genomes_and_respects_a_constraint(algorithm, integer):
    space = SortedSpace(np.zeros(3), np.full(3, 6.0), integer=integer)

    def score(genome):
        a, b, c = genome.tolist()
        assert 0 <= a <= b <= c <= 6
        assert not integer or (a % 1, b % 1, c % 1) == (0, 0, 0)
        lack = max(0.0, 9 - a - b - c) / 9
        return Score((lack, a + b + c), a + b + c, lack)

    search = FunctionSearch(score, space, evaluations=3000).run(algorithm.run, algorithm.Settings())
    assert search.best_score.feasible
    assert search.best_score.cost == pytest.approx(9, abs=0.05)


@each_algorithm
def test_a_seed_decides_the_result(algorithm):
    first, again, other = (minimize(algorithm, booth, [10, 10], s, 1100) for s in (1, 1, 2))
    assert first == again != other


@each_algorithm
def test_survives_unscorable_candidates_and_a_gene_without_range(algorithm):
    def score(genome):
        return np.inf if genome[0] < 3 else genome[0]

    space = Space(np.array([0.0, 2.0]), np.array([7.0, 2.0]), integer=True)
    search = FunctionSearch(score, space, evaluations=2500).run(algorithm.run, algorithm.Settings())
    assert search.best_genome.tolist() == [3, 2]


def test_the_budget_cuts_a_batch_short():
    calls = []
    space = Space(np.zeros(1), np.ones(1))
    search = FunctionSearch(lambda genome: calls.append(1) or 1.0, space, evaluations=70)
    search.run(genetic.run, genetic.Settings())
    assert (len(calls), search.evaluations, search.progress) == (70, 70, 1)


def test_bits_decode_as_in_zhus_equation_16():
    code = BitCode(Space(np.array([0.75]), np.array([1.0])), 4)
    assert code.decode(np.array([[0, 1, 1, 0]], dtype=bool))[0] == pytest.approx(0.85)


def test_adaptive_rates_follow_zhus_equation_19():
    fitness = np.array([0.0, 1, 2, 3, 4])
    rates = adaptive_genetic.adaptive_rate(fitness, fitness, rates=(0.6, 1.0), steepness=1)
    assert rates == pytest.approx([1, 1, 0.8, 0.707577, 0.647681], abs=1e-6)


def test_the_penalty_grows_as_the_temperature_falls():
    penalty = Penalty(PenaltySettings(penalty=2), cooling=0.5)
    scored = Scored(np.zeros((2, 1)), np.array([4.0, 6.0]), np.array([0.1, 0.0]))
    assert penalty.objective(scored) == pytest.approx([5, 6])
    penalty.cool()
    penalty.cool()
    assert penalty.objective(scored) == pytest.approx([8, 6])


def sampled(algorithm, evaluations, **settings):
    """Every batch that it proposes, when lower is better on the unit line."""
    batches = []

    def scores(table):
        batches.append(table[:, 0])
        return [Score((value,), value, 0.0) for value in table[:, 0].tolist()]

    search = BatchSearch(scores, Space(np.zeros(1), np.ones(1)), evaluations=evaluations)
    search.run(algorithm.run, algorithm.Settings(**settings))
    return batches


@pytest.mark.parametrize("algorithm", [cross_entropy, improved_cross_entropy])
@pytest.mark.parametrize(
    ("evaluations", "settings", "population"),
    [(300, {}, 50), (6000, {}, 250), (30_000, {}, 1000), (6000, {"population": 70}, 70)],
)
def test_the_population_is_scaled_to_the_budget(algorithm, evaluations, settings, population):
    assert max(map(len, sampled(algorithm, evaluations, **settings))) == population


@pytest.mark.parametrize(("evaluations", "ants"), [(500, 25), (6000, 50), (30_000, 200)])
def test_the_colony_is_scaled_to_the_budget(evaluations, ants):
    assert max(map(len, sampled(ant_colony, evaluations))) == ants


@pytest.mark.parametrize("smoothing", [0.4, 1])
def test_smoothing_moves_the_mean_part_of_the_way_to_the_elite(smoothing):
    """The lowest tenth of a normal distribution lies 1.755 deviations below its mean."""
    _, second = sampled(cross_entropy, 10_000, population=5000, smoothing=smoothing)
    assert second.mean() == pytest.approx(0.5 - smoothing * 1.755 / 6, abs=0.01)


def test_a_tournament_of_two_picks_the_best_of_four_seven_times_in_sixteen():
    fitness, rng = np.tile([0.0, 1, 2, 1e6], 2000), np.random.default_rng(0)
    shares = np.bincount(genetic.hold_tournaments(fitness, rng) % 4) / len(fitness)
    assert shares == pytest.approx(np.array([1, 3, 5, 7]) / 16, abs=0.02)


@pytest.mark.parametrize(("per", "mirrored"), [("bit", True), ("chromosome", False)])
def test_certain_mutation_of_each_bit_mirrors_every_gene(per, mirrored):
    settings = {"crossover": 0, "mutation": 1, "mutation_per": per, "selection": "tournament"}
    parents, children = sampled(genetic, 120, **settings)
    assert (set((1 - children).round(9)) <= set(parents.round(9))) == mirrored
