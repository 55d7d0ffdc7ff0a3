"""Small problems for the representations: pumps that all fill one tank."""

from dataclasses import replace
from functools import cache

import numpy as np
from hypothesis import strategies as st

from pumpsched.clock import DAY, HOUR
from pumpsched.network.document import InpFile
from pumpsched.problem.problem import Limits, Problem, PumpState, ScheduledLink
from pumpsched.schedule import on_spans
from pumpsched.simulation.inspect import read_network
from pumpsched.tariff.prices import Tariff
from tests.support import DATA


@cache
def _base():
    file = InpFile.read(DATA / "networks" / "base.inp")
    limits = Limits({}, (None,), ((0, np.inf),))
    return Problem("base", file, file, read_network(file), (), (), Tariff(), limits, limits)


def station(pumps=1, horizon=DAY, step=None, max_starts=3, **limits):
    base = _base()
    links = [
        ScheduledLink(f"P{number + 1}", tank="T1", max_starts=max_starts, **limits)
        for number in range(pumps)
    ]
    network = replace(base.network, times=replace(base.network.times, duration=horizon))
    return replace(base, network=network, pumps=tuple(links), schedule_step=step)


@st.composite
def problems(draw):
    """Awkward ones too: a single slot, a ragged end, several days, no starts left."""
    duration = st.none() | st.sampled_from([1800, 3 * HOUR, 8 * HOUR])
    states = st.builds(PumpState, st.booleans(), duration, st.integers(0, 4))
    link = st.builds(
        ScheduledLink,
        id=st.just("P1"),
        tank=st.just("T1"),
        speed_range=st.sampled_from([None, (0.7, 1.0), (0.81234567, 0.81234567)]),
        max_starts=st.sampled_from([3, 1, 0, None, 40]),
        max_run=duration,
        min_run=duration,
        min_rest=duration,
        unavailable=st.sampled_from([(), ((HOUR, 5 * HOUR),)]),
        initial=st.none() | states,
    )
    horizon = draw(st.sampled_from([DAY, 1200, 9000, 2 * DAY, DAY + 5400]))
    problem = station(horizon=horizon, step=draw(st.sampled_from([None, 900, 5 * HOUR, 2 * DAY])))
    return replace(problem, pumps=tuple(draw(st.lists(link, min_size=1, max_size=3))))


def decoded_hours(space, genes):
    schedule = space.decode(np.array(genes, dtype=float))
    return [[(run.start / HOUR, run.end / HOUR) for run in runs] for runs in schedule]


def starts_per_day(link, runs, horizon):
    starts = [0] * -(-horizon // DAY)
    was_on = link.initial.on if link.initial else bool(runs) and runs[-1].end == horizon
    for start, _ in on_spans(runs):
        starts[start // DAY] += start > 0 or not was_on
    return starts
