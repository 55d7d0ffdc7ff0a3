"""A network's file as it stands some days on, in the state that the day before left."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import replace

from pumpsched.clock import DAY
from pumpsched.network import edits
from pumpsched.network.controls import actions
from pumpsched.network.document import InpFile, quote
from pumpsched.network.model import Network, Times
from pumpsched.network.shift import has_daily_routine, last_timed_control, with_shifted_controls
from pumpsched.simulation.simulator import Simulator
from pumpsched.simulation.trace import Watch


def on_later_day(file: InpFile, network: Network, days: int, links: Mapping[str, str]) -> InpFile:
    """Patterns and timers go on from where they were, and begin again when they run out."""
    times = network.times
    file = file.appended("STATUS", [f" {quote(link)} {state}" for link, state in links.items()])
    patterns = {name: moved_on(values, times, days) for name, values in network.patterns.items()}
    file = edits.with_patterns(file, network.patterns, patterns)
    within_step = days * DAY % times.pattern_step
    file = edits.with_times(
        file, times, replace(times, pattern_start=times.pattern_start + within_step)
    )
    if has_daily_routine(file, times):
        # As a second day, it says how each link opens, whatever state a plan has left it in.
        return with_shifted_controls(file, times, DAY, DAY)
    cycle = max(times.duration, last_timed_control(file) or 0, DAY)
    shift = days * DAY % (cycle + -cycle % DAY)
    # Two days, since the config's `start` may move it on by nearly another.
    return with_shifted_controls(file, times, shift, 2 * DAY) if shift else file


def moved_on(values: Sequence[float], times: Times, days: int) -> tuple[float, ...]:
    at = days * DAY // times.pattern_step % len(values)
    return (*values[at:], *values[:at])


def links_with_memory(file: InpFile) -> list[str]:
    """Those that stay as a level, a rule or the clock last set them. Timers start afresh."""
    timed = {entry.tokens[1] for entry in file.entries("CONTROLS") if entry.says("TIME", at=4)}
    return [link for link in dict.fromkeys(own.link for own in actions(file)) if link not in timed]


def final_states(file: InpFile, network: Network, links: Collection[str]) -> dict[str, str]:
    """How the links stand at the end of a run of the file, as [STATUS] would say it."""
    if not links:
        return {}
    with closing(Simulator(file, network, Watch(links=tuple(links)))) as simulator:
        settings = simulator.run().settings
    assert settings is not None
    words = {0.0: "CLOSED", -1.0: "OPEN"}
    return {
        link: words.get(setting, f"{setting:.10g}")
        for link, setting in zip(links, settings[-1].tolist(), strict=True)
    }
