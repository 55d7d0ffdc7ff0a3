"""Which links are scheduled, under which limits, and which follow them."""

from dataclasses import replace
from typing import Any

from pumpsched.clock import HOUR, Span, daily_spans, format_clock, parse_window
from pumpsched.errors import InputError
from pumpsched.network.controls import Action
from pumpsched.network.document import InpFile
from pumpsched.network.model import Link, Network
from pumpsched.network.topology import on_setting, tanks_fed
from pumpsched.problem.options import EVERY, ProblemOptions, PumpOptions
from pumpsched.problem.prepare import check_known
from pumpsched.problem.problem import ANY_START_IS_FREE, PumpState, ScheduledLink
from pumpsched.schedule import Run, gaps, on_spans, overlap, tidy
from pumpsched.simulation.switching import Switch

_PER_PUMP = ("max_starts", "max_run_hours", "min_run_hours", "min_rest_hours")


def scheduled_links(
    file: InpFile, network: Network, actions: list[Action], options: ProblemOptions
) -> tuple[tuple[ScheduledLink, ...], tuple[Switch, ...]]:
    chosen = _chosen(network, options, f"{file.source}: pumps")
    for key in _PER_PUMP:
        if isinstance(limit := getattr(options.constraints, key), dict):
            place = f"{file.source}: constraints.{key}"
            check_known(limit, chosen, "scheduled pump", place, every=True)
    fed = tanks_fed(network, actions)
    links, switches = list[ScheduledLink](), list[Switch]()
    for name, own in chosen.items():
        place = f"{file.source}: pumps.{name}"
        link = _switchable(network.links[name], place)
        links.append(_scheduled(link, own, own.tank or fed.get(name), network, options, place))
        on = on_setting(link, network, file, actions)
        if bounds := own.speed or own.setting:
            on = min(max(bounds[1] if on == "OPEN" else float(on), bounds[0]), bounds[1])
        if own.setting and _is_general_purpose(name, file):
            raise InputError(f"{place}.setting: {name} follows a curve, so it has no setting")
        running = own.initial.running if own.initial else link.initially_open
        switches.append(
            Switch(
                name, link.kind, on, len(switches), tank=links[-1].tank, leader_starts_on=running
            )
        )

    check_known(options.links, network.links, "link", f"{file.source}: links")
    for name, rule in options.links.items():
        place = f"{file.source}: links.{name}"
        leader = rule.follows or rule.opposes or ""
        if name in chosen:  # scheduled itself, which is the stronger wish
            continue
        check_known([leader], [pump.id for pump in network.pumps] + list(chosen), "pump", place)
        if leader in chosen:
            link, at = _switchable(network.links[name], place), list(chosen).index(leader)
            on = on_setting(link, network, file, actions)
            switches.append(
                switches[at]._replace(
                    link=name, kind=link.kind, on=on, follows=True, opposite=bool(rule.opposes)
                )
            )
    return tuple(links), tuple(switches)


def _chosen(network: Network, options: ProblemOptions, place: str) -> dict[str, PumpOptions]:
    given = {EVERY: PumpOptions()} if options.pumps is None else options.pumps
    pumps = [pump.id for pump in network.pumps]
    named = [name for name in given if name != EVERY]
    check_known([name for name in named if name not in network.links], pumps, "pump", place)
    names = dict.fromkeys([*pumps, *named] if EVERY in given else named)
    return {name: options.settings_of(name) if name in pumps else given[name] for name in names}


def _is_general_purpose(valve: str, file: InpFile) -> bool:
    return any(e.tokens[0] == valve and e.says("GPV", at=4) for e in file.entries("VALVES"))


def _switchable(link: Link, place: str) -> Link:
    if link.kind == "pipe" and link.one_way:
        raise InputError(f"{place}: {link.id} is a check valve, which EPANET cannot switch")
    return link


def _scheduled(
    link: Link,
    own: PumpOptions,
    tank: str | None,
    network: Network,
    options: ProblemOptions,
    place: str,
) -> ScheduledLink:
    def limit(key: str) -> Any:
        general = getattr(options.constraints, key)
        if isinstance(general, dict):
            default = type(options.constraints).model_fields[key].default
            general = general.get(link.id, general.get(EVERY, default))
        return general if getattr(own, key) is None else getattr(own, key)

    def seconds(hours: float | None) -> int | None:
        return None if hours is None else round(hours * HOUR)

    def spans(windows: tuple[str, ...]) -> tuple[Span, ...]:
        """On a grid, a window grows to the nearest times at which a pump can switch."""
        step = options.switch_step or 1
        horizon = network.times.duration
        found = (
            Run(start - start % step, min(end + -end % step, horizon))
            for window in windows
            for start, end in daily_spans(parse_window(window), network.times.start_clock, horizon)
        )
        return tuple(on_spans(tidy(found)))

    check_known(filter(None, [own.tank]), [tank.id for tank in network.tanks], "tank", place)
    if own.speed and link.kind != "pump":
        hint = ". A valve's range goes under `setting`" if link.kind == "valve" else ""
        raise InputError(
            f"{place}.speed: {link.id} is a {link.kind}; only a pump has a speed{hint}"
        )
    if own.setting and link.kind != "valve":
        raise InputError(f"{place}.setting: {link.id} is a {link.kind}; only a valve has a setting")
    if own.speed and not network.pump(link.id).head_curve:
        raise InputError(
            f"{place}.speed: {link.id} is a constant-power pump. "
            "A speed needs a head curve for the affinity laws to act on."
        )
    state = None if options.constraints.round_the_clock else ANY_START_IS_FREE
    if own.initial:
        state = PumpState(own.initial.running, seconds(own.initial.hours), own.initial.starts_used)
    scheduled = ScheduledLink(
        id=link.id,
        kind=link.kind,
        tank=tank,
        speed_range=own.speed or own.setting,
        max_starts=limit("max_starts"),
        max_run=seconds(limit("max_run_hours")),
        min_run=seconds(limit("min_run_hours")),
        min_rest=seconds(limit("min_rest_hours")),
        unavailable=spans(own.unavailable),
        must_run=spans(own.must_run),
        initial=state,
    )
    if own.setting and not own.may_close:
        in_service = [*gaps(scheduled.unavailable, network.times.duration), *scheduled.must_run]
        scheduled = replace(scheduled, must_run=tuple(on_spans(tidy(Run(*s) for s in in_service))))
    for window in scheduled.must_run:
        if overlap(scheduled.unavailable, window):
            clock = format_clock(network.times.start_clock + window[0])
            raise InputError(f"{place}: it is unavailable during the must_run window from {clock}")
    if (scheduled.min_run or 0) > (scheduled.max_run or float("inf")):
        raise InputError(f"{place}: min_run_hours is above max_run_hours")
    return scheduled
