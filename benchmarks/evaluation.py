"""What one evaluation takes, beside the bare toolkit loop and WNTR's EpanetSimulator.

    python benchmarks/evaluation.py speed      van Zyl, Anytown and Richmond
    python benchmarks/evaluation.py workers    the speed-up from a second worker on Richmond
    python benchmarks/evaluation.py memory     resident memory over 100,000 evaluations
    python benchmarks/evaluation.py scaling    time and memory by network size

"Ours" is what a search pays for a new genome: decoding, the cache, EPANET, cost, constraints and
ranking. The bare loop is EN_initH, EN_runH and EN_nextH on the same schedule, reading nothing;
writing the schedule into its controls is not timed. The two take turns on each batch, in CPU time,
and each batch counts at the fastest of its repeats. The schedules are random relative triggers.
"""

import argparse
import os
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from ctypes import byref, c_long
from multiprocessing import get_context
from pathlib import Path
from time import monotonic, process_time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Idle threads would count as CPU time.

import numpy as np
import psutil

from pumpsched.algorithms.budget import Budget
from pumpsched.algorithms.schedule_search import ScheduleSearch
from pumpsched.files.installed import package_folder
from pumpsched.genome import Genome
from pumpsched.problem.evaluator import Evaluator
from pumpsched.problem.pool import Pool
from pumpsched.problem.problem import Problem
from pumpsched.representations import build_representation
from pumpsched.run.job import load_job
from pumpsched.simulation.codes import FIRST_ERROR, INIT_FLOWS
from pumpsched.simulation.switching import Plan

BATCH = 20
SPEED_BATCHES = {"van-zyl": 25, "anytown": 25, "richmond": 2}
BY_SIZE = ("Net3.inp", "ky4.inp", "Net6.inp", "BWSN_Network_2.inp")


def new_search(pool: Pool) -> ScheduleSearch:
    space = build_representation("relative", pool.evaluator.problem, {})
    return ScheduleSearch(space, pool, Budget(None, None, monotonic()), np.random.default_rng(1))


def random_genomes(search: ScheduleSearch, count: int) -> list[Genome]:
    return [search.space.random(search.rng) for _ in range(count)]


def resident_mb() -> float:
    return psutil.Process().memory_info().rss / 1e6


def bare_loop(evaluator: Evaluator, plan: Plan) -> tuple[float, int]:
    """CPU seconds and steps."""
    evaluator.simulator.load(plan)
    library, handle = evaluator.simulator.project.library, evaluator.simulator.project.handle
    solve, advance, step, steps = library.EN_runH, library.EN_nextH, c_long(1), 0
    now_ref, step_ref = byref(c_long()), byref(step)
    started = process_time()
    library.EN_initH(handle, INIT_FLOWS)
    while step.value and solve(handle, now_ref) < FIRST_ERROR:
        advance(handle, step_ref)
        steps += 1
    return process_time() - started, steps


def ours_and_bare(problem: Problem, batches: int, size: int, repeats: int) -> np.ndarray:
    """Means per evaluation: our seconds, the bare loop's seconds, and steps."""
    pool, bare = Pool(problem, 1, 0), Evaluator(problem)
    source = new_search(pool)
    source.evaluate(random_genomes(source, 1))
    totals = np.zeros(3)
    for _ in range(batches):
        genomes, rows = random_genomes(source, size), []
        for _ in range(repeats):
            search, started = new_search(pool), process_time()
            search.evaluate(genomes)
            ours = process_time() - started
            loops = [bare_loop(bare, source.space.decode(genome)) for genome in genomes]
            rows.append([ours, *np.sum(loops, axis=0)])
        totals += np.min(rows, axis=0)
    return totals / (batches * size)


def epanet_simulator(problem: Problem, count: int) -> float:
    """Mean CPU seconds of `run_sim` alone, on the first of the same schedules."""
    import wntr

    search, seconds = new_search(Pool(problem, 1, 0)), 0.0
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, "schedule.inp")
        for genome in random_genomes(search, count + 1)[1:]:
            path.write_text(problem.export(search.space.decode(genome)).text, "utf-8")
            model = wntr.network.WaterNetworkModel(str(path))
            model.options.quality.parameter = "NONE"
            started = process_time()
            wntr.sim.EpanetSimulator(model).run_sim(str(Path(folder, "run")))
            seconds += process_time() - started
    return seconds / count


def speed(repeats: int, only: str | None) -> None:
    print("| Network | Steps | EpanetSimulator, ms | Bare loop, ms | Ours, ms | Ours / bare |")
    print("|---|---|---|---|---|---|")
    for name, batches in SPEED_BATCHES.items():
        if only not in (None, name):
            continue
        problem = load_job(name, {}).problem
        ours, bare, steps = ours_and_bare(problem, batches, BATCH, repeats)
        slow = epanet_simulator(problem, 2 * batches)
        times = " | ".join(f"{1e3 * seconds:.2f}" for seconds in (slow, bare, ours))
        print(f"| {name} | {steps:.0f} | {times} | {ours / bare:.2f} |", flush=True)


def workers(repeats: int) -> None:
    """Wall time, so it needs two idle cores."""
    problem, seconds = load_job("richmond", {}).problem, {1: np.inf, 2: np.inf}
    for count in list(seconds) * repeats:
        with Pool(problem, count, 600) as pool:
            search = new_search(pool)
            search.evaluate(random_genomes(search, 4))
            started = monotonic()
            for _ in range(4):
                search.evaluate(random_genomes(search, BATCH))
            seconds[count] = min(seconds[count], monotonic() - started)
    print(f"Richmond, 4 generations of {BATCH}: {seconds[1]:.2f} s with one worker, ", end="")
    print(f"{seconds[2]:.2f} s with two: {seconds[1] / seconds[2]:.2f} times as fast")


def memory(name: str, evaluations: int) -> None:
    search = new_search(Pool(load_job(name, {}).problem, 1, 0))
    print("| Evaluations | Resident MB |\n|---|---|")
    for batch in range(1, evaluations // BATCH + 1):
        search.evaluate(random_genomes(search, BATCH))
        if batch * BATCH % (evaluations // 10) < BATCH:
            print(f"| {batch * BATCH:,} | {resident_mb():.1f} |", flush=True)


def one_size(path: Path) -> str:
    options = {"tariff": 0.1, "model": {"unbalanced": "continue"}}
    problem = load_job(path, options).problem
    nodes = len(problem.network.nodes)
    ours, bare, steps = ours_and_bare(problem, 1, max(2, 4000 // nodes), 1)
    return (
        f"| {path.stem} | {nodes:,} | {steps:.0f} | {1e3 * ours:,.1f} | {ours / bare:.2f} "
        f"| {1e6 * ours / steps / nodes:.2f} | {resident_mb():.0f} |"
    )


def scaling() -> None:
    """Each network has a process of its own, so that the memory is its alone."""
    print("| Network | Nodes | Steps | Ours, ms | Ours / bare | µs per node and step | MB |")
    print("|---|---|---|---|---|---|---|")
    folders = [package_folder("wntr"), package_folder("epyt")]
    paths = [next(path for folder in folders for path in folder.rglob(name)) for name in BY_SIZE]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes:
        for row in processes.map(one_size, paths):
            print(row, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("mode", nargs="?", choices=["speed", "workers", "memory", "scaling"])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--network", help="for speed and memory")
    parser.add_argument("--evaluations", type=int, default=100_000, help="for memory")
    given = parser.parse_args()
    if given.mode == "workers":
        workers(given.repeats)
    elif given.mode == "memory":
        memory(given.network or "van-zyl", given.evaluations)
    elif given.mode == "scaling":
        scaling()
    else:
        speed(given.repeats, given.network)


if __name__ == "__main__":
    main()
