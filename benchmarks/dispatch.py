"""Times the exact dispatch solver, and measures each heuristic's gap to it.

    python benchmarks/dispatch.py --quick     # the exact solver only
    python benchmarks/dispatch.py             # and 30 seeds of each heuristic

Times are process CPU time, without Python's start-up. Both stations are stand-ins.
"""

import argparse
import os
import platform
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean, median
from time import process_time
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Idle threads would count as CPU time.

import numpy as np

from pumpsched.api.dispatch import dispatch
from pumpsched.errors import InputError
from pumpsched.files.output import csv_text, write_atomically
from pumpsched.files.yaml_file import read_yaml
from pumpsched.station.heuristics import HEURISTICS, solve_heuristically
from pumpsched.station.model import Order
from pumpsched.station.request import plan_request, stand_ins

ORDERS: dict[str, list[tuple[float, float]]] = {
    "zhu": [(900, 34), (2800, 36), (3600, 37), (4000, 39), (4100, 40), (4300, 42)],
    "zeng": [(11000, 40.1), (17000, 33.2), (25000, 32.33)],
}
TARIFF = {"22:00-07:00": 0.06, "07:00-22:00": 0.14}
OPTIMAL_GAP = 0.01
"""In per cent."""

Row = dict[str, Any]


def varied_station(kinds: int, count: int) -> dict[str, Any]:
    """Zhu's variable-speed pump in several sizes and states of wear."""
    station, rng = read_yaml(stand_ins()["zhu"]), np.random.default_rng(0)
    base, pumps = station["pumps"][0], []
    for kind in range(kinds):
        size, wear = rng.uniform(0.5, 1), rng.uniform(1, 1.05)
        scaled = {
            "head": [float(base["head"][0]), float(base["head"][1]) / size**2],
            "power": [float(d) * wear * size ** (1 - n) for n, d in enumerate(base["power"])],
            "efficient_flow": [flow * size for flow in base["efficient_flow"]],
        }
        pumps.append(base | scaled | {"name": f"P{kind}", "count": count})
    return station | {"pumps": pumps}


def exact_cases() -> Iterator[tuple[str, Callable[[], Any]]]:
    for name, orders in ORDERS.items():
        for flow, head in orders:
            yield f"{name}: {flow} at {head} m", partial(dispatch, name, flow=flow, head=head)
        series = stand_ins()[name].with_name(f"{name}_day.csv")
        day = partial(dispatch, name, series=series, tariff=TARIFF)
        yield f"{name}: 288 orders", day
        for min_run in ("1h", "3h"):
            case = f"{name}: 288 orders, start_cost 5, min_run {min_run}"
            yield case, partial(day, start_cost=5, min_run=min_run)
    for kinds, count in ((3, 10), (6, 5), (20, 1), (30, 1)):
        station, flow = varied_station(kinds, count), 400 * kinds * count
        case = f"{kinds * count} variable pumps of {kinds} kinds"
        yield case, partial(dispatch, station, flow=flow, head=38)


def time_exact() -> Iterator[Row]:
    for case, solve in exact_cases():
        seconds, summary = [], {}
        for _ in range(3):
            start = process_time()
            try:
                summary = solve().to_dict()
                outcome = "optimal" if summary["optimal"] else "not proven or not feasible"
            except InputError:
                outcome = "refused"
            seconds.append(process_time() - start)
        figures = {key: summary.get(key) for key in ("power", "cost", "starts")}
        yield {"case": case, "outcome": outcome, "ms": 1000 * median(seconds), **figures}


def compare_heuristics(seeds: int) -> Iterator[Row]:
    for name, orders in ORDERS.items():
        plans = [plan_request(name, {"flow": flow, "head": head}) for flow, head in orders]
        for solver in HEURISTICS:
            gaps, errors, found_at, start = [], [], [], process_time()
            for plan, order in zip(plans, orders, strict=True):
                for seed in range(seeds):
                    attempt = solve_heuristically(plan.station, Order(*order), solver, seed=seed)
                    if attempt.line_up:
                        gaps.append(100 * (attempt.line_up.power / plan.steps[0].power - 1))
                        errors.append(100 * abs(attempt.flow_error))
                        found_at.append(attempt.evaluations_to_best)
            runs = seeds * len(orders)
            yield {
                "station": name,
                "solver": solver,
                "runs": runs,
                "met": len(gaps),
                "optimal": sum(gap < OPTIMAL_GAP for gap in gaps),
                "mean_gap_percent": fmean(gaps),
                "gap_standard_error": float(np.std(gaps, ddof=1)) / len(gaps) ** 0.5,
                "worst_gap_percent": max(gaps),
                "mean_flow_error_percent": fmean(errors),
                "median_evaluations_to_best": median(found_at),
                "ms": 1000 * (process_time() - start) / runs,
            }


def record(rows: Iterator[Row], path: Path) -> None:
    table: list[list[Any]] = []
    for row in rows:
        values = [round(value, 3) if isinstance(value, float) else value for value in row.values()]
        lines: list[list[Any]] = [values] if table else [list(row), values]
        print(csv_text(lines), end="", flush=True)
        table += lines
    write_atomically(path, csv_text(table))


def main() -> None:
    parser = argparse.ArgumentParser(description="Benchmark pump-station dispatch.")
    parser.add_argument("--quick", action="store_true", help="time only the exact solver")
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "results/dispatch")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    record(time_exact(), arguments.out / "exact.csv")
    if not arguments.quick:
        record(compare_heuristics(arguments.seeds), arguments.out / "heuristics.csv")


if __name__ == "__main__":
    main()
