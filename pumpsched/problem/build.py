"""From a file and options to a Problem."""

from dataclasses import replace

from pumpsched.clock import parse_duration
from pumpsched.network.controls import actions, without_controls
from pumpsched.network.document import InpFile, quote
from pumpsched.problem.audit import audit
from pumpsched.problem.constraints.wear import starts_per_day
from pumpsched.problem.limits import limits_for, no_worse_than, with_audit_tolerance
from pumpsched.problem.links import scheduled_links
from pumpsched.problem.options import ProblemOptions
from pumpsched.problem.prepare import prepare
from pumpsched.problem.problem import Problem, ScheduledLink
from pumpsched.simulation.switching import Switch


def build_problem(name: str, file: InpFile, options: ProblemOptions) -> Problem:
    own_file, network, tariff = prepare(file, options)
    pumps, switches = scheduled_links(own_file, network, actions(own_file), options)
    constraints = options.constraints
    limits = limits_for(network, constraints, file.source)
    problem = Problem(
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
        schedule_step=parse_duration(options.schedule_step) if options.schedule_step else None,
        max_total_starts=constraints.max_total_starts,
        demand_factors=tuple(sorted(set(constraints.demand_band or ()) - {1.0})),
        ranking=options.ranking,
        simulator=options.simulator,
    )
    if constraints.eased:
        problem = _no_worse_than_own_controls(problem, options)
    return replace(problem, audit_limits=with_audit_tolerance(problem.audit_limits, network))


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


def _no_worse_than_own_controls(problem: Problem, options: ProblemOptions) -> Problem:
    """Each time step is held to what the own controls achieve at that step."""
    own, kinds = audit(problem, None), set(options.constraints.eased)
    if own.coarse.day.trace.halt:
        return problem
    fine = own.coarse if own.fine.day.trace.halt else own.fine
    pumps = list(problem.pumps)
    for at, link in enumerate(pumps):
        is_set = options.settings_of(link.id).max_starts is not None
        if "max_starts" in kinds and link.max_starts is not None and not is_set:
            counts = (
                starts_per_day(link, v.day.spans[at], problem.horizon) for v in (own.coarse, fine)
            )
            used = link.initial.starts_used if link.initial else 0
            most = max(max(count[0] + used, *count.values(), 0) for count in counts)
            pumps[at] = replace(link, max_starts=max(link.max_starts, most))
    return replace(
        problem,
        pumps=tuple(pumps),
        limits=no_worse_than(problem.limits, own.coarse, problem.network, kinds),
        audit_limits=no_worse_than(problem.limits, fine, problem.network, kinds),
    )
