"""Writing times, patterns, prices and tank levels into an .inp file."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from math import gcd

from pumpsched.clock import DAY, format_time
from pumpsched.network.document import InpFile, quote
from pumpsched.network.model import Network, Times
from pumpsched.tariff.prices import Prices, Tariff

Patterns = dict[str, tuple[float, ...]]

_TIME_OPTIONS = {
    "duration": (("DURA",), "Duration"),
    "hydraulic_step": (("HYDR",), "Hydraulic Timestep"),
    "pattern_step": (("PATT", "TIME"), "Pattern Timestep"),
    "pattern_start": (("PATT", "STAR"), "Pattern Start"),
    "report_step": (("REPO", "TIME"), "Report Timestep"),
    "start_clock": (("STAR",), "Start ClockTime"),
}


def times_for(old: Times, horizon: int, shift: int, steps: Sequence[Prices]) -> Times:
    """Times under which EPANET stops at the horizon, and at each change in `steps`.

    Unless the patterns start at 0, only the report step makes EPANET stop where they change.
    """
    start = old.pattern_start + shift
    step = gcd(old.pattern_step, *(at + start for prices in steps for at in prices.starts[1:]))
    report = old.report_step
    if start and (shift or steps):
        report = gcd(report, step, start)
    if horizon % report and (start or horizon % step):
        report = gcd(report, horizon)
    return replace(
        old,
        duration=horizon,
        pattern_step=step,
        pattern_start=start,
        report_step=report,
        start_clock=(old.start_clock + shift) % DAY,
    )


def with_times(file: InpFile, old: Times, new: Times) -> InpFile:
    for name, (keywords, label) in _TIME_OPTIONS.items():
        if getattr(old, name) != getattr(new, name):
            file = file.with_option("TIMES", keywords, f"{label} {format_time(getattr(new, name))}")
    return file


def with_hydraulic_step(file: InpFile, step: int) -> InpFile:
    keywords, label = _TIME_OPTIONS["hydraulic_step"]
    return file.with_option("TIMES", keywords, f"{label} {format_time(step)}")


def with_unbalanced_continue(file: InpFile) -> InpFile:
    return file.with_option("OPTIONS", ("UNBA",), "Unbalanced Continue 10")


def as_pattern(steps: Prices, times: Times) -> tuple[float, ...]:
    """The pattern that EPANET will read as `steps`, given where its patterns start."""
    first = times.pattern_start // times.pattern_step
    last = (times.pattern_start + times.duration - 1) // times.pattern_step
    values = [0.0] * (last - first + 1)
    for period in range(first, last + 1):
        elapsed = max(period * times.pattern_step - times.pattern_start, 0)
        values[period % len(values)] = steps.at(elapsed)
    return tuple(values)


def unused_name(stem: str, taken: Collection[str]) -> str:
    lower = {name.lower() for name in taken}
    names = (stem if count == 1 else f"{stem}{count}" for count in range(1, len(lower) + 2))
    return next(name for name in names if name not in lower)


def with_patterns(file: InpFile, old: Patterns, new: Patterns) -> InpFile:
    changed = {name: values for name, values in new.items() if old.get(name) != values}
    stale = [entry.line for entry in file.entries("PATTERNS") if entry.tokens[0] in changed]
    lines = [
        f" {quote(name)} {' '.join(f'{value:.12g}' for value in values[at : at + 6])}"
        for name, values in changed.items()
        for at in range(0, len(values), 6)
    ]
    return file.commented_out(stale).appended("PATTERNS", lines)


def with_tariff(file: InpFile, tariff: Tariff, times: Times, patterns: Patterns) -> InpFile:
    """With the tariff in [ENERGY]. Its price patterns are added to `patterns`."""

    def priced(owner: str, prices: Prices) -> list[str]:
        name = unused_name("tariff", patterns)
        patterns[name] = as_pattern(prices, times)
        return [f" {owner} Price 1", f" {owner} Pattern {name}"]

    stale = [
        entry.line
        for entry in file.entries("ENERGY")
        if any(entry.says(word, at=len(entry.tokens) - 2) for word in ("PRIC", "PATT"))
        and (tariff.prices or (entry.says("PUMP") and entry.tokens[1] in tariff.per_pump))
    ]
    lines = priced("Global", tariff.prices) if tariff.prices else []
    for pump, prices in tariff.per_pump.items():
        lines += priced(f"Pump {quote(pump)}", prices)
    lines += [f";EPANET's cost leaves out {part}." for part in tariff.left_out]
    file = file.commented_out(stale).appended("ENERGY", lines)
    if tariff.demand_charge is not None:
        file = file.with_option("ENERGY", ("DEMAN",), f"Demand Charge {tariff.demand_charge}")
    return file


def with_initial_levels(file: InpFile, levels: Mapping[str, float]) -> InpFile:
    return file.rewritten(
        {
            entry.line: [*entry.tokens[:2], f"{levels[entry.tokens[0]]:.10g}", *entry.tokens[3:]]
            for entry in file.entries("TANKS")
            if entry.tokens[0] in levels
        }
    )


def with_drives(file: InpFile, network: Network, efficiencies: Mapping[str, float]) -> InpFile:
    """With each drive's loss in its pump's efficiency curve, where plain EPANET finds it."""
    taken = {entry.tokens[0] for entry in file.entries("CURVES")}
    for name, drive in efficiencies.items():
        curve = unused_name("with_drive", taken)
        taken.add(curve)
        points = network.pump(name).efficiency_curve or ((1.0, network.global_efficiency),)
        stale = [
            entry.line
            for entry in file.entries("ENERGY")
            if entry.says("PUMP") and entry.tokens[1] == name and entry.says("EFFI", at=2)
        ]
        file = file.commented_out(stale)
        file = file.appended("CURVES", [f" {curve} {x:.10g} {y * drive:.10g}" for x, y in points])
        file = file.appended("ENERGY", [f" Pump {quote(name)} Efficiency {curve}"])
    return file


def lines_naming_files(file: InpFile, sections: Iterable[str] = ("OPTI", "REPO")) -> list[int]:
    """The lines that would make EPANET read or write another file."""
    names = {name for name, _ in file.sections if name.startswith(tuple(sections))}
    return [
        entry.line
        for name in names
        for entry in file.entries(name)
        if any(entry.tokens[0].strip().upper().startswith(word) for word in ("HYDR", "FILE"))
    ]
