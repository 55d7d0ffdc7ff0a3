"""What a utility's whole bill costs to evaluate, and what planning for it saves.

    python benchmarks/bill.py overhead RATE [--network van-zyl c-town]
    python benchmarks/bill.py saving RATE [--network c-town] [--time-limit 60 | --evaluations 150]

RATE is a rate in eeco's CSV layout, such as billing_pge.csv from eeco's tests.
"""

import argparse
import csv
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time

import pumpsched
from pumpsched.problem.evaluator import Evaluator
from pumpsched.run.job import load_job

DAYS_IN_MONTH = 30


def without_demand_charges(rate: Path, folder: Path) -> Path:
    with rate.open(newline="") as given, (folder / "energy.csv").open("w", newline="") as kept:
        csv.writer(kept).writerows(row for row in csv.reader(given) if "demand" not in row)
    return folder / "energy.csv"


def overhead(network: str, rate: dict[str, object], rounds: int) -> None:
    """The own controls' schedule, under a flat price and under the rate, in turns."""
    tariffs = {"flat": 0.1, "rate": rate, "rate, 15-minute windows": rate | {"demand_window": 15}}
    jobs = {name: load_job(network, {"tariff": tariff}) for name, tariff in tariffs.items()}
    evaluators = {name: Evaluator(job.problem) for name, job in jobs.items()}
    schedule = jobs["flat"].baseline.coarse.day.schedule
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, evaluator in evaluators.items():
            started = process_time()
            for _ in range(10):
                evaluator.score(schedule)
            seconds[name].append((process_time() - started) / 10)
    flat = median(seconds.pop("flat"))
    added = (f"{name} {median(own) / flat - 1:+.1%}" for name, own in seconds.items())
    print(f"{network}: {1000 * flat:.2f} ms at a flat price; {'; '.join(added)}")


def saving(network: str, rate: dict[str, object], energy: Path, search: dict[str, object]) -> None:
    """Both plans are priced by the whole bill, on the month's first day."""
    options = {"constraints": {"no_worse": True}}
    print(f"{network:24}{'energy':>10}{'demand':>10}{'day':>10}{'month':>10}  verified")
    bills = {}
    for name, tariff in (
        ("own controls", None),
        ("planned for energy", rate | {"file": energy}),
        ("planned for the bill", rate),
    ):
        plan = tariff and pumpsched.optimize(network, tariff=tariff, **options, **search).schedule
        run = pumpsched.evaluate(network, plan, tariff=rate, **options)
        demand = run.to_dict()["demand_cost"]
        month = DAYS_IN_MONTH * (run.cost - demand) + demand
        bills[name] = run.cost, month
        figures = "".join(f"{own:10.1f}" for own in (run.cost - demand, demand, run.cost, month))
        print(f"{name:24}{figures}  {run.verified}")
    day, month = (
        1 - whole / alone
        for whole, alone in zip(
            bills["planned for the bill"], bills["planned for energy"], strict=True
        )
    )
    print(f"The whole bill saves {day:.1%} on the day, {month:.1%} over {DAYS_IN_MONTH} such days.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["overhead", "saving"])
    parser.add_argument("rate", type=Path)
    parser.add_argument("--network", nargs="+")
    parser.add_argument("--day", default="2024-07-10")
    parser.add_argument("--rounds", type=int, default=40)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--evaluations", type=int)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    rate = {"file": given.rate, "day": given.day}
    if given.measure == "overhead":
        for network in given.network or ["van-zyl", "c-town"]:
            overhead(network, rate, given.rounds)
        return
    search = {key: getattr(given, key) for key in ("time_limit", "evaluations", "workers", "seed")}
    with TemporaryDirectory() as folder:
        energy = without_demand_charges(given.rate, Path(folder))
        for network in given.network or ["c-town"]:
            saving(network, rate, energy, search)


if __name__ == "__main__":
    main()
