"""From the config to the limits on pipes, sources, freshness and groups of pumps."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from math import inf

from pumpsched.clock import DAY, daily_spans, parse_duration, parse_window
from pumpsched.errors import InputError
from pumpsched.network.model import Network
from pumpsched.problem.band_options import VolumeOptions
from pumpsched.problem.options import EVERY, OWN, Constraints
from pumpsched.problem.prepare import check_known
from pumpsched.problem.problem import FlowBand, Group, Limits, Outlets, ScheduledLink, VolumeBand


def with_supply_limits(
    limits: Limits, network: Network, constraints: Constraints, place: str
) -> Limits:
    """A limit that is to be the own controls' is left wide open, until they have been run."""

    def by_place(
        key: str, usual: Iterable[str], known: Collection[str], kind: str
    ) -> dict[str, float]:
        given = constraints.by_place(key)
        check_known(given, known, kind, f"{place}.{key}", every=True)
        values = dict.fromkeys(usual, given[EVERY]) if EVERY in given else {}
        values |= {name: value for name, value in given.items() if name != EVERY}
        unbounded = 0.0 if key == "min_turnover" else inf
        return {
            name: unbounded if value == OWN else value
            for name, value in values.items()
            if value is not None
        }

    tanks = [tank.id for tank in network.tanks]
    pipes = (link.id for link in network.links.values() if link.kind == "pipe")
    bores = {link.id for link in network.links.values() if link.kind != "pump"}
    nodes = {node.id for node in network.nodes.values() if node.kind != "reservoir"}
    served = network.demand_nodes
    ages = by_place("max_water_age", [*served, *tanks], nodes, "junction or tank")
    return replace(
        limits,
        max_pressure=by_place("max_pressure", served, network.nodes, "node"),
        max_velocity=by_place("max_velocity", pipes, bores, "pipe or valve"),
        min_turnover=by_place("min_turnover", tanks, tanks, "tank"),
        max_water_age=ages,
        tank_outlets=tuple(_outlets(network, tank) for tank in tanks if ages),
        flows=tuple(_flows(network, constraints, f"{place}.flows")),
        volumes=tuple(_volumes(network, constraints, f"{place}.volumes")),
    )


def _flows(network: Network, constraints: Constraints, place: str) -> Iterator[FlowBand]:
    check_known(constraints.flows, network.links, "link", place)
    times = network.times
    for link, bands in constraints.flows.items():
        for band in bands:
            low, high = (
                -inf if band.min is None else band.min,
                inf if band.max is None else band.max,
            )
            for window in map(parse_window, band.window):
                for span in daily_spans(window, times.start_clock, times.duration):
                    yield FlowBand(link, span, low, high)


def _volumes(network: Network, constraints: Constraints, place: str) -> Iterator[VolumeBand]:
    """A part of a day must pass its share of the least, and may pass all of the most."""
    horizon = network.times.duration
    for name, band in constraints.volumes.items():
        outlets = _source_outlets(network, name, band, place)
        for start in range(0, horizon, DAY):
            end = min(start + DAY, horizon)
            low, high = (band.min or 0) * (end - start) / DAY, inf if band.max is None else band.max
            yield VolumeBand(name, outlets, (start, end), low, high)


def _outlets(network: Network, node: str) -> Outlets:
    touching = (link for link in network.links.values() if node in (link.start, link.end))
    return tuple((link.id, 1 if link.start == node else -1) for link in touching)


def _source_outlets(network: Network, name: str, band: VolumeOptions, place: str) -> Outlets:
    sources = [node.id for node in network.nodes.values() if node.kind == "reservoir"]
    known = {"link": list(network.links), "source": sources, None: [*network.links, *sources]}
    check_known([name], known[band.of], band.of or "link or reservoir", place)
    if band.of == "link" or name not in sources:
        return ()
    outlets = _outlets(network, name)
    if band.of is None and name in network.links and outlets != ((name, 1),):
        raise InputError(
            f"{place}.{name}: a link and a reservoir both have this ID. "
            "Add `of: link` or `of: source`."
        )
    return outlets


def groups_of(
    links: tuple[ScheduledLink, ...], constraints: Constraints, source: str
) -> tuple[Group, ...]:
    names, found = [link.id for link in links], []
    for name, group in constraints.groups.items():
        check_known(group.pumps, names, "scheduled pump", f"{source}: constraints.groups.{name}")
        most = len(group.pumps) if group.max_running is None else group.max_running
        gap = parse_duration(group.start_gap) if group.start_gap else 0
        found.append(
            Group(name, tuple(map(names.index, group.pumps)), group.min_running, most, gap)
        )
    return tuple(found)
