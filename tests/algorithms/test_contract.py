"""What every algorithm in the table must do, on every representation."""

from functools import cache
from statistics import median

import numpy as np
import pytest

from pumpsched.algorithms._bit_strings import BitCode
from pumpsched.algorithms.function_search import FunctionSearch
from pumpsched.algorithms.registry import ALGORITHMS
from pumpsched.errors import InputError
from pumpsched.problem.ranking import LOST
from pumpsched.representations import REPRESENTATIONS, build_representation
from pumpsched.score import Score
from tests.representations.problems import station

everyone = pytest.mark.parametrize(
    "name", [name for name, algorithm in ALGORITHMS.items() if algorithm.representation]
)


def search(name, representation=None, *, seed=1, evaluations=400, score=None, problem=None):
    """The finished search, and every genome that it scored."""
    module, seen = ALGORITHMS[name].load(), []
    problem = problem or station(pumps=2, speed_range=(0.8, 1))
    space = build_representation(representation or ALGORITHMS[name].representation, problem, {})
    target = space.random(np.random.default_rng(99))

    def distance(genome):
        seen.append(genome.copy())
        cost, violation = float(((genome - target) ** 2).sum()), float(genome[0] < target[0])
        return score(len(seen)) if score else Score((violation, cost), cost, violation)

    found = FunctionSearch(distance, space, evaluations=evaluations, seed=seed)
    return found.run(module.run, module.Settings()), np.array(seen)


@everyone
@pytest.mark.parametrize("representation", REPRESENTATIONS)
def test_it_proposes_only_valid_genomes(name, representation):
    found, genomes = search(name, representation, evaluations=250)
    assert len(genomes) > 10
    for genome in genomes:
        assert np.array_equal(found.space.repair(genome), genome)


@everyone
@pytest.mark.parametrize("representation", REPRESENTATIONS)
def test_the_same_genes_always_decode_to_the_same_schedule(name, representation, monkeypatch):
    """Some algorithms keep genes as they were before the repair, and must get one cost for them."""
    kind, repaired = REPRESENTATIONS[representation], []
    repair = kind.repair

    def recording(space, genes):
        repaired.append((genes.copy(), repair(space, genes)))
        return repaired[-1][1].copy()

    monkeypatch.setattr(kind, "repair", recording)
    found, genomes = search(name, representation, evaluations=80)
    problem = station(pumps=2, speed_range=(0.8, 1))
    used, fresh = found.space, build_representation(representation, problem, {})
    for genes, genome in [*repaired[-20:], *zip(genomes[-20:], genomes[-20:], strict=True)]:
        assert fresh.decode(repair(fresh, genes)) == used.decode(genome)


@pytest.mark.parametrize("representation", REPRESENTATIONS)
def test_a_chromosome_has_one_cost(representation):
    space = build_representation(representation, station(pumps=2), {})
    code = BitCode(space, bits=10)
    found = FunctionSearch(lambda genome: genome @ np.arange(len(genome)), space, evaluations=99)
    copies = np.tile(found.rng.random(code.length) < 0.8, (20, 1))
    assert len(set(code.score(found, copies).cost)) == 1


@cache
def typical_best_of_random_genomes(representation, count):
    found, _ = search("sea", representation, evaluations=1)
    space, rng = found.space, np.random.default_rng(5)
    bests = [min(found.score_all([space.random(rng) for _ in range(count)])) for _ in range(3)]
    return median(bests).rank


@everyone
def test_it_beats_as_many_random_genomes(name):
    found, _ = search(name, evaluations=3000)
    assert found.best_score.rank < typical_best_of_random_genomes(
        ALGORITHMS[name].representation, 3000
    )


@everyone
def test_the_seed_alone_decides_the_search(name):
    first, again, other = (search(name, seed=seed)[1] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    # A descent from the middle draws nothing until it restarts.
    assert name == "lbfgsb" or not np.array_equal(first, other)


@everyone
@pytest.mark.parametrize("evaluations", [1, 7])
def test_a_budget_below_one_generation_ends_cleanly(name, evaluations):
    assert search(name, evaluations=evaluations)[0].evaluations == evaluations


@everyone
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "score",
    [
        lambda count: Score((0, 0), 0, 0),
        lambda count: Score((1, -5), -5, 1),
        lambda count: LOST if count % 3 else Score((0, count), count, 0),
    ],
    ids=["free energy", "never feasible", "crashing"],
)
def test_it_survives_scores_that_tell_it_nothing(name, score):
    _, genomes = search(name, score=score)
    assert np.isfinite(genomes).all()


@everyone
@pytest.mark.parametrize("representation", ["binary", "relative", "speed"])
def test_it_copes_with_a_single_slot(name, representation):
    found, _ = search(name, representation, problem=station(horizon=3600), evaluations=200)
    assert found.best_score.feasible


@everyone
def test_an_unknown_setting_is_refused(name):
    with pytest.raises(InputError, match="unknown key 'colour'"):
        ALGORITHMS[name].load().Settings.parse({"colour": 1}, "settings")
