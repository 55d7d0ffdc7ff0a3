"""What the control room's files cost beside the timed plan, and how long they and water age take.

    python benchmarks/control_room.py --tariff tests/data/tariffs/plain.csv van-zyl c-town MY.inp

Each network is optimized under the operator preset. One that has no prices gets the tariff.
"""

import argparse
import os
from math import inf
from time import process_time

import pumpsched
from pumpsched.handover import hand_over
from pumpsched.problem.audit import audit
from pumpsched.processes.isolation import IN_PROCESS
from pumpsched.run.given import given_schedule
from pumpsched.run.job import load_job
from pumpsched.run.water_age import water_age_record

PRICED = ("van-zyl", "richmond", "richmond-skeleton", "anytown", "ada", "basic", "walski")


def timed(function, *arguments):
    started = process_time()
    return function(*arguments), process_time() - started


def row(network, options, seconds):
    plain = options | {"control_room": False, "water_age": False}
    plan = pumpsched.optimize(network, time_limit=seconds, **plain).schedule
    os.environ[IN_PROCESS] = "1"
    problem = load_job(network, plain).problem
    checked, audit_seconds = timed(audit, problem, given_schedule(plan, problem))
    (record, _), handover_seconds = timed(hand_over, problem, checked)
    age, age_seconds = timed(water_age_record, problem, checked, inf)
    del os.environ[IN_PROCESS]
    low, high = (day for day in record.days if day.file == "guarded.inp")
    unguarded = [
        tank for day in record.days if day.file == "schedule.inp" for tank in day.dry_tanks
    ]
    return (
        problem.name,
        money(checked.coarse.day.cost, checked.verified),
        money(record.on_setpoints.cost, record.on_setpoints.verified),
        money(record.guarded.cost), money(low.cost), money(high.cost),
        f"{len(unguarded)}, {len(low.dry_tanks + high.dry_tanks)}",
        f"{handover_seconds / audit_seconds:.1f}",
        f"{age.highest} h, {age.days} days, {age_seconds:.1f} s",
    )  # fmt: skip


def money(cost, verified=True):
    return ("unsound" if cost is None else f"{cost:,.2f}") + ("" if verified else " (not verified)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="+")
    parser.add_argument("--tariff")
    parser.add_argument("--time-limit", type=float, default=30)
    given = parser.parse_args()
    header = (
        "Network", "Timed plan", "Setpoints", "Guarded", "At -10%", "At +10%",
        "Dry tanks: timers, guarded", "Time, in audits", "Water age",
    )  # fmt: skip
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for network in given.networks:
        options = {"preset": "operator"} | ({} if network in PRICED else {"tariff": given.tariff})
        print("|", " | ".join(row(network, options, given.time_limit)), "|", flush=True)


if __name__ == "__main__":
    main()
