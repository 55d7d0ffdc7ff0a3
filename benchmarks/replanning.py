"""A van Zyl day whose demand is above the forecast: replanned every few hours, or not at all.

    python benchmarks/replanning.py

The real day is the same model with more demand. Each plan sees the true tank levels and pump
states, but only the original forecast.
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import pumpsched
from pumpsched.clock import HOUR, format_clock, format_time, parse_time
from pumpsched.schedule import Run, tidy

REAL_DEMAND = {"scale": 1.1}
BANDS = {"t5": [1.0, 5.0], "t6": [2.0, 10.0]}
# Plans keep a reserve above the limits, which is what absorbs the error until the next plan.
RESERVED = {"t5": [1.3, 5.0], "t6": [2.6, 10.0]}
END_LEVELS = {"t5": 4.5, "t6": 9.5}
START_CLOCK = 7


@dataclass
class Day:
    runs: dict[str, list[Run]]
    seconds: list[float]

    def schedule(self) -> dict[str, list[tuple[str, str]]]:
        return {
            pump: [(format_time(start), format_time(end)) for start, end, _ in tidy(runs)]
            for pump, runs in self.runs.items()
        }

    def lived(self, hours: int = 24) -> pumpsched.Evaluation:
        limits = {"tank_levels": BANDS, "end_level": "free", "max_starts": None}
        return pumpsched.evaluate(
            "van-zyl", self.schedule(), horizon=hours, demand=REAL_DEMAND, constraints=limits
        )

    def state(self, hour: int) -> dict[str, Any]:
        """What an operator would read off the telemetry."""
        pumps = {}
        for pump, runs in self.runs.items():
            spans = tidy(runs)
            running = bool(spans) and spans[-1].end == hour * HOUR
            used = sum(run.start > 0 for run in spans)
            pumps[pump] = {"initial": {"running": running, "starts_used": used}}
        levels = self.lived(hour).tanks.end.clip(lower=0).to_dict()
        return {"pumps": pumps, "initial_levels": levels}


def live_the_day(every: int, **budget: Any) -> Day:
    day = Day({"pmp1": [], "pmp2": [], "pmp6": []}, [])
    with tempfile.TemporaryDirectory() as folder:
        for hour in range(0, 24, every):
            options: dict[str, Any] = {"evaluations": 160}
            if hour:
                options = (
                    day.state(hour)
                    | budget
                    | {"warm_start": Path(folder, str(hour - every), "result.json")}
                )
            began = perf_counter()
            plan = pumpsched.optimize(
                "van-zyl",
                start=format_clock((START_CLOCK + hour) * HOUR),
                horizon=24 - hour,
                constraints={
                    "tank_levels": RESERVED if not hour else reserve(options),
                    "end_level": END_LEVELS,
                },
                out=Path(folder, str(hour)),
                workers=1,
                **options,
            )
            day.seconds.append(perf_counter() - began)
            for run in plan.schedule.itertuples():
                start, end = parse_time(str(run.start)), min(parse_time(str(run.end)), every * HOUR)
                day.runs[str(run.pump)].append(Run(hour * HOUR + start, hour * HOUR + end))
    return day


def reserve(state: dict[str, Any]) -> dict[str, list[float]]:
    """A tank that is already into its reserve is asked only to fall no further."""
    levels = state["initial_levels"]
    return {tank: [min(low, levels[tank]), high] for tank, (low, high) in RESERVED.items()}


def main() -> None:
    print("| Plan | Cost | Lowest t5, t6 | End t5, t6 | Tank limits | Slowest replan |")
    print("|---|---|---|---|---|---|")
    for name, every in (("The first, followed blindly", 24), ("Renewed every 3 hours", 3)):
        day = live_the_day(every)
        lived = day.lived()
        lowest, end = (
            ", ".join(f"{v:.2f}" for v in lived.tanks[key][["t5", "t6"]])
            for key in ("lowest", "end")
        )
        slowest = f"{max(day.seconds[1:]):.1f} s" if day.seconds[1:] else ""
        verdict = "kept" if lived.verified else "broken"
        print(f"| {name} | {lived.cost:.2f} | {lowest} | {end} | {verdict} | {slowest} |")


if __name__ == "__main__":
    main()
