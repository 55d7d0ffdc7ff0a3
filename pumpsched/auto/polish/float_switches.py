"""The file's own level controls on other links, in a step's program."""

from collections.abc import Iterator

from pumpsched.auto.model.balance import Balance
from pumpsched.auto.model.program import Program
from pumpsched.auto.params import PARAMS
from pumpsched.auto.polish.linearization import (
    EARLIER,
    Edge,
    Linearization,
)
from pumpsched.auto.polish.proposal import MoveTerms
from pumpsched.clock import HOUR


def add_float_switches(
    program: Program, balance: Balance, linear: Linearization, moves: MoveTerms, fault_price: float
) -> None:
    """A link under its own level control switches when its tank gets there, sooner or later."""
    for segment, tank, sample in linear.float_switches:
        base = linear.bases[segment]
        delay = program.variable(
            sample.rate - base.rate,
            -PARAMS.polish.float_switch_hours,
            PARAMS.polish.float_switch_hours,
        )
        balance.add_effect(delay, segment, sample.inflow - base.inflow)
        level, price = linear.fills[segment, tank], 3 * balance.prices[tank]
        program.row(
            [(balance.fills[segment][tank], 1), (delay, sample.inflow[tank])],
            level,
            level,
            price,
        )
        if abs(sample.inflow[tank]) > 1e-4:
            for edge, wait in _next_turn(linear, segment, tank, sample.inflow[tank]):
                terms = [(delay, 1.0), *((variable, -by) for variable, by in moves[edge])]
                program.row(terms, high=wait - PARAMS.limits.trip_lead_hours, price=fault_price)


def _next_turn(
    linear: Linearization, segment: int, tank: int, inflow: float
) -> Iterator[tuple[Edge, float]]:
    """The switch that soon turns the tank, if one does, and the hours until then.

    A trip that only just comes before that might not come at all.
    """
    for shift in linear.shifts:
        wait = (shift.edges[0].time - linear.times[segment]) / HOUR
        turn = shift.sample.inflow[tank] - linear.bases[shift.segment].inflow[tank]
        is_soon = 0 <= wait < PARAMS.polish.float_switch_hours
        if shift.direction != EARLIER and is_soon and turn / inflow > PARAMS.polish.turning_share:
            yield shift.edges[0], wait
            return
