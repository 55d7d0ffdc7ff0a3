"""From a file and options to a Problem."""

from dataclasses import replace

from pumpsched.clock import parse_duration
from pumpsched.network.controls import actions, without_controls
from pumpsched.network.document import InpFile, quote
from pumpsched.problem.applied import applied_limits
from pumpsched.problem.audit import Audit
from pumpsched.problem.limits import limits_for, with_audit_tolerance, with_reserves_from_the_start
from pumpsched.problem.links import scheduled_links
from pumpsched.problem.options import ProblemOptions
from pumpsched.problem.own_limits import held_to_own_controls, judged_again
from pumpsched.problem.prepare import prepare
from pumpsched.problem.problem import Problem, ScheduledLink
from pumpsched.problem.supply_limits import groups_of
from pumpsched.simulation.switching import Switch


def build_problem(name: str, file: InpFile, options: ProblemOptions) -> Problem:
    return build_with_baseline(name, file, options)[0]


def build_with_baseline(
    name: str, file: InpFile, options: ProblemOptions
) -> tuple[Problem, Audit | None]:
    """With the audit of the own controls, if the limits could not be set without running them."""
    asked = _as_asked(name, file, options)
    network, constraints = asked.network, options.constraints
    limits = with_reserves_from_the_start(asked.limits, network, constraints)
    problem, own = replace(asked, limits=limits, audit_limits=limits), None
    if constraints.depend_on_own_controls:
        problem, own = held_to_own_controls(problem, options)
    problem = replace(
        problem,
        applied_limits=applied_limits(asked, problem),
        audit_limits=with_audit_tolerance(
            problem.audit_limits, network, options.audit.end_tolerance
        ),
    )
    return problem, own and judged_again(problem, own)


def _as_asked(name: str, file: InpFile, options: ProblemOptions) -> Problem:
    own_file, network, tariff = prepare(file, options)
    pumps, switches = scheduled_links(own_file, network, actions(own_file), options)
    constraints = options.constraints
    limits = limits_for(network, constraints, file.source)
    return Problem(
        name=name,
        own_file=_in_initial_state(own_file, pumps, switches),
        free_file=without_controls(own_file, {switch.link for switch in switches}),
        network=network,
        pumps=pumps,
        switches=switches,
        tariff=tariff,
        limits=limits,
        audit_limits=limits,
        audit_step=parse_duration(options.audit.step),
        require_audit=options.audit.require,
        schedule_step=options.switch_step,
        max_total_starts=constraints.max_total_starts,
        demand_factors=tuple(sorted(set(constraints.demand_band or ()) - {1.0})),
        ranking=options.ranking,
        simulator=options.simulator,
        groups=groups_of(pumps, constraints, file.source),
        stop_when_full=constraints.stop_when_full,
        whole_minutes=constraints.whole_minutes and not options.schedule_step,
    )


def _in_initial_state(
    file: InpFile, pumps: tuple[ScheduledLink, ...], switches: tuple[Switch, ...]
) -> InpFile:
    """The own controls take over from the measured state, as a schedule does."""
    lines = [
        f" {quote(switch.link)} {switch.on if state.on != switch.opposite else 'CLOSED'}"
        for switch in switches
        if (state := pumps[switch.leader].initial) and state.measured
    ]
    return file.appended("STATUS", lines)
