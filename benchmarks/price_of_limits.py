"""What the operator preset costs, and holding water age and velocity to the own controls'.

    python benchmarks/price_of_limits.py --time-limit 60
    python benchmarks/price_of_limits.py --evaluations 2000 --only c-town

With a number of evaluations, the seconds show how much a limit slows the same search.
"""

import argparse
from pathlib import Path
from typing import Any

import pumpsched

STAND_IN_TARIFF = Path(__file__).parent.parent / "tests" / "data" / "tariffs" / "plain.csv"
NETWORKS: dict[str, dict[str, Any]] = {"c-town": {"tariff": STAND_IN_TARIFF}, "richmond": {}}
LIMITS: dict[str, dict[str, Any]] = {
    "usual": {},
    # Without the replays that follow the search, so that each search has the same time.
    "operator preset": {"preset": "operator", "control_room": False, "water_age": False},
    "age and velocity": {"constraints": {"max_water_age": "own", "max_velocity": "own"}},
}
CASES = [("c-town", name) for name in LIMITS] + [
    ("richmond", "usual"),
    ("richmond", "operator preset"),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--evaluations", type=int)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--only", choices=list(NETWORKS))
    given = parser.parse_args()
    budget = (
        {"evaluations": given.evaluations}
        if given.evaluations
        else {"time_limit": given.time_limit}
    )
    print("| Network | Limits | Verified | Cost | Own controls | Net saving | Seconds |")
    print("|---|---|---|---|---|---|---|")
    for network, limits in CASES:
        if given.only in (None, network):
            options = NETWORKS[network] | LIMITS[limits] | budget
            found = pumpsched.optimize(network, workers=given.workers, **options).to_dict()
            percent = found["net_saving_percent"]
            saved = "none stated" if percent is None else f"{percent:.1f}%"
            print(
                f"| {network} | {limits} | {'yes' if found['verified'] else 'no'} "
                f"| {found['cost']:.1f} | {found['baseline']['cost']:.1f} "
                f"| {saved} | {found['seconds']:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
