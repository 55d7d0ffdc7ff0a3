"""Cost against time: `auto` and `sea` beside a pymoo GA around WNTR's EpanetSimulator.

    python benchmarks/race.py [NETWORK.inp] [--seconds 600]

Each has one core and the same time, two running at once. The GA is what a user would write: a bit
per pump and hour, the paper's limits as constraints, and pymoo's defaults. It scores a schedule
from WNTR's hourly results, so each of its improvements is evaluated again here, off the clock.
Writes results/auto/race.csv and results/auto/race.png. Needs the `benchmark` extra.
"""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd

import pumpsched
from pumpsched.network.catalogue import catalogue

ROOT = Path(__file__).parent.parent
Point = tuple[float, float]


def ours(network: str, seconds: float, algorithm: str) -> list[Point]:
    result = pumpsched.optimize(network, algorithm=algorithm, time_limit=seconds, workers=1)
    best = result.convergence.query("feasible")
    return list(zip(best.seconds, best.cost, strict=True))


def pymoo_around_wntr(network: str, seconds: float) -> list[Point]:
    import wntr
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    warnings.simplefilter("ignore")
    model = wntr.network.WaterNetworkModel(network)
    pumps, tanks = model.pump_name_list, model.tank_name_list
    shift = int(model.options.time.pattern_start // 3600)
    for pump in pumps:
        model.add_pattern(f"on_{pump}", [0] * 24)
        model.get_link(pump).speed_pattern_name = f"on_{pump}"
    prices = {
        pump: np.roll(model.get_pattern(model.get_link(pump).energy_pattern).multipliers, -shift)
        for pump in pumps
    }
    scratch, began, improvements = tempfile.TemporaryDirectory(), perf_counter(), []

    class Scheduling(ElementwiseProblem):
        def _evaluate(self, genes, out, *_, **__):
            bits = genes.reshape(len(pumps), 24).astype(int)
            for pump, row in zip(pumps, bits, strict=True):
                model.get_pattern(f"on_{pump}").multipliers = np.roll(row, shift)
            found = wntr.sim.EpanetSimulator(model).run_sim(str(Path(scratch.name, "run")))
            head, cost = found.node["head"], 0.0
            for pump in pumps:
                link, flow = model.get_link(pump), found.link["flowrate"][pump].to_numpy()[:24]
                lift = (head[link.end_node_name] - head[link.start_node_name]).to_numpy()[:24]
                curve = link.efficiency_curve
                percent = (
                    np.interp(flow, *np.transpose(curve.points))
                    if curve
                    else model.options.energy.global_efficiency
                )
                cost += (9.81 * flow * np.abs(lift) * 100 / percent) @ prices[pump]
            pressure = found.node["pressure"]
            out["F"] = cost
            out["G"] = [
                np.maximum(pressure[tanks].iloc[0] - pressure[tanks].iloc[-1], 0).sum(),
                np.maximum((bits > np.roll(bits, 1, 1)).sum(1) - 3, 0).sum(),
                float(pressure[model.junction_name_list].min().min() < -100),
            ]
            if not any(out["G"]) and (not improvements or cost < improvements[-1][1]):
                improvements.append((perf_counter() - began, cost, bits))

    genetic = GA(
        sampling=BinaryRandomSampling(), crossover=TwoPointCrossover(), mutation=BitflipMutation()
    )
    with scratch:
        minimize(
            Scheduling(n_var=24 * len(pumps), n_ieq_constr=3, xl=0, xu=1, vtype=bool),
            genetic,
            TimeBasedTermination(seconds),
            seed=1,
        )
    points = []
    for time, _, bits in improvements:
        runs = {
            pump: [(int(h), int(h) + 1) for h in np.flatnonzero(row)]
            for pump, row in zip(pumps, bits, strict=True)
        }
        if (checked := pumpsched.evaluate(network, runs)).feasible:
            points.append((time, checked.cost))
    return points


def draw(table: pd.DataFrame, seconds: float) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.6), dpi=110, layout="constrained")
    axes = figure.subplots()
    for method, rows in table.groupby("method", sort=False):
        best = rows.cost.cummin().tolist()
        axes.step([*rows.seconds, seconds], [*best, best[-1]], where="post", label=method)
    axes.set(xscale="log", xlabel="Seconds, on one core", ylabel="Cheapest feasible cost")
    axes.legend(frameon=False)
    figure.savefig(ROOT / "results" / "auto" / "race.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", nargs="?")
    parser.add_argument("--seconds", type=float, default=600)
    options = parser.parse_args()
    network = options.network or str(catalogue()["van-zyl"].fetch())
    with ProcessPoolExecutor(2) as pool:
        jobs = {"pymoo + WNTR": pool.submit(pymoo_around_wntr, network, options.seconds)}
        jobs |= {
            name: pool.submit(ours, network, options.seconds, name) for name in ("auto", "sea")
        }
        rows = [(name, *point) for name, job in jobs.items() for point in job.result()]
    table = pd.DataFrame(rows, columns=["method", "seconds", "cost"]).round(2)
    table.to_csv(ROOT / "results" / "auto" / "race.csv", index=False)
    draw(table, options.seconds)
    print(table.groupby("method").cost.min())
    rival = table[table.method == "pymoo + WNTR"].cost.min()
    print(
        f"Seconds to reach {rival}:",
        table[table.cost <= rival].groupby("method").seconds.min(),
        sep="\n",
    )


if __name__ == "__main__":
    main()
