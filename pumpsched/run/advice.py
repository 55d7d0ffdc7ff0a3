"""What the user should know before a search: what rules it out, and what limits its gain."""

from collections.abc import Iterable, Iterator
from typing import Any

from pumpsched.clock import DAY, format_time
from pumpsched.errors import InputError
from pumpsched.network.controls import actions
from pumpsched.network.shift import last_timed_control
from pumpsched.network.topology import pairings
from pumpsched.problem.bill import bill_of
from pumpsched.problem.constraints.hydraulics import warning_seconds
from pumpsched.problem.evaluator import Evaluator
from pumpsched.problem.problem import Problem
from pumpsched.problem.soundness import has_sound_cost
from pumpsched.processes.isolation import isolated
from pumpsched.run.bill import bill_notes
from pumpsched.run.file_notes import file_notes
from pumpsched.run.job import Job
from pumpsched.schedule import Run
from pumpsched.simulation.trace import Trace

WARNING = "Warning:"
"""A note that begins so stands beside the verdict."""

_LASTING_SHARE = 0.1
_NO_WORSE = "constraints.no_worse=true asks only for no worse than under the file's own controls"


def listing(names: Iterable[Any], most: int = 8) -> str:
    names = [str(name) for name in names]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def has_prices(problem: Problem) -> bool:
    given = problem.tariff.prices or problem.tariff.per_pump or problem.network.demand_charge
    given = given or problem.tariff.water_prices or _has_demand_charges(problem)
    return bool(given) or any(any(prices.values) for prices in problem.prices.values())


def _has_demand_charges(problem: Problem) -> bool:
    return any(site.demand_charges for site in bill_of(problem).sites)


def obstacles(problem: Problem, *, searching: bool) -> Iterator[str]:
    if not problem.network.pumps:
        yield "the network has no pump, so there is nothing to schedule. Add them under [PUMPS]."
        return
    if searching and not problem.pumps:
        yield "no pump is chosen. Name some under `pumps`, or leave that key out for all."
    if searching and not problem.network.tanks:
        yield (
            "the network has no tank, so there is no storage to shift pumping into. Add the tanks "
            "to the model, or use `pumpsched dispatch` to choose pumps for a given flow."
        )
    if not has_prices(problem):
        yield (
            "the file has no electricity price. Give a tariff with --tariff FILE, or under "
            '`tariff` in a config, such as {"22:00-07:00": 0.06, "07:00-22:00": 0.14}.'
        )


def refuse_if_pointless(problem: Problem, *, searching: bool) -> None:
    for obstacle in obstacles(problem, searching=searching):
        raise InputError(f"{problem.own_file.source}: {obstacle}")


def tariff_description(problem: Problem) -> str:
    parts = [problem.tariff.description] if problem.tariff.description else []
    supplied = problem.tariff.per_pump
    own = [
        v for pump, prices in problem.prices.items() if pump not in supplied for v in prices.values
    ]
    if own and not problem.tariff.prices and any(own):
        unit = f"{problem.tariff.currency}/kWh" if problem.tariff.currency else "per kWh"
        ends = " to ".join(f"{price:g}" for price in sorted({min(own), max(own)}))
        parts.append(f"from the .inp file, {ends} {unit}")
    if problem.tariff.demand_charge is None and (charge := problem.network.demand_charge):
        parts.append(f"demand charge {charge:g} per kW")
    return "; ".join(parts) or "none"


def notes(job: Job) -> list[str]:
    """Warnings come first."""
    problem = job.problem
    found = [job.notice, *bill_notes(problem), *_on_prices(problem), *_on_controls(problem)]
    found += [_on_eased_starts(job), _on_short_routine(job), _on_encoding(job), *file_notes(job)]
    return sorted(filter(None, found), key=lambda note: not note.startswith(WARNING))


def _on_encoding(job: Job) -> str:
    if job.file.encoding == "utf-8" or job.config.model.encoding or job.file.text.isascii():
        return ""
    return f"The file was read as {job.file.encoding}. If names look wrong, set model.encoding."


def _on_eased_starts(job: Job) -> str:
    constraints = job.config.constraints
    if "max_starts" not in constraints.eased or not isinstance(constraints.max_starts, int):
        return ""
    eased = [
        f"{link.id} ({link.max_starts})"
        for link in job.problem.pumps
        if (link.max_starts or 0) > constraints.max_starts
        and job.config.settings_of(link.id).max_starts is None
    ]
    text = f"These pumps may start as often as under their own controls: {listing(eased)}."
    return text if eased else ""


def _on_short_routine(job: Job) -> str:
    last = last_timed_control(job.problem.own_file)
    if last is None or job.problem.horizon - last <= DAY:
        return ""
    return (
        f"The file's timed controls end {format_time(last)} into the run. Under its own controls "
        "the links then stay as they are, which may make a saving look larger than it is."
    )


def _on_prices(problem: Problem) -> Iterator[str]:
    if not has_prices(problem):
        return
    is_flat = all(len(prices.values) == 1 for prices in problem.prices.values())
    if is_flat and not problem.tariff.left_out:
        yield "The price is flat, so only efficiency can be gained, not cheaper hours."
    if free := [pump for pump, prices in problem.prices.items() if not any(prices.values)]:
        yield f"These pumps have no price, so their energy is free: {listing(free)}."
    if problem.network.demand_charge and problem.tariff.demand_charge_on == "pump":
        yield "The demand charge is on each pump's peak. EPANET's own report uses the system's."
    times = problem.network.times
    if times.pattern_start % times.report_step:
        yield "The pattern start falls between time steps, so EPANET changes prices a little late."


def _on_controls(problem: Problem) -> Iterator[str]:
    network = problem.network
    switched = {switch.link for switch in problem.switches}
    if kept := [pump.id for pump in network.pumps if pump.id not in switched]:
        yield f"These pumps keep their own controls: {listing(kept)}."
    scheduled = [link.id for link in problem.pumps]
    for link, pump, opposite in pairings(network, actions(problem.own_file), scheduled):
        if link not in switched:
            yield (
                f"The controls of {network.links[link].kind} {link} are paired with pump {pump}'s, "
                f"and stay as they are. Set links.{link}.{'opposes' if opposite else 'follows'}="
                f"{pump} to switch it with the pump, or list it under `pumps` to schedule it."
            )
    for switch in problem.switches[len(scheduled) :]:
        state = "shut" if switch.opposite else "open"
        yield f"Link {switch.link} is {state} while pump {scheduled[switch.leader]} runs."
    if network.epanet_version != "2.2":
        yield f"This run uses EPANET {network.epanet_version}."


def standing_faults(job: Job) -> list[str]:
    """Limits that fail under the own controls, with every pump on, and with every pump off."""
    problem, own = job.problem, job.baseline.coarse
    found = []
    if own.day.trace.halt:
        found.append(
            f"The file's own controls do not get through the horizon ({own.day.trace.halt}). "
            "If the hydraulics do not balance, try model.unbalanced=continue."
        )
    elif not has_sound_cost(problem, own.day):
        found.append(
            "The cost of the file's own controls is made by steps that EPANET cannot balance, so "
            "no saving is stated against it."
        )
    for tank, band in zip(problem.network.tanks, problem.limits.bands, strict=True):
        if band and not band[0] <= tank.initial_level <= band[1]:
            found.append(f"Tank {tank.id} starts outside its limits, so no schedule can keep them.")
    faults = {v[:2] for v in own.violations if v.constraint in ("min_pressure", "warnings")}
    if faults:
        faults = isolated(f"{job.file.source}: EPANET", _under_all_on_and_all_off, problem, faults)
    tried = "under the file's own controls, with all pumps on and with all off"
    if nodes := sorted(where for constraint, where in faults if constraint == "min_pressure"):
        found.append(f"Pressure is too low at {listing(nodes)} {tried}. {_NO_WORSE}.")
    elif faults and _warned_throughout(own.day.trace):
        found.append(f"EPANET gives warnings {tried}. If no schedule avoids them, {_NO_WORSE}.")
    return found


def _under_all_on_and_all_off(
    problem: Problem, faults: set[tuple[str, str]]
) -> set[tuple[str, str]]:
    evaluator = Evaluator(problem)
    everything = ((Run(0, problem.horizon),),) * len(problem.pumps)
    for schedule in (everything, ((),) * len(problem.pumps)):
        if faults and not (verdict := evaluator.judge(schedule, max_steps=2000)).day.trace.halt:
            broken = {violation[:2] for violation in verdict.violations}
            warned = any(constraint == "warnings" for constraint, _ in broken)
            faults = {f for f in faults if f in broken or (f[0] == "warnings" and warned)}
    return faults


def _warned_throughout(trace: Trace) -> bool:
    """Pumps that are all on or all off will warn in most networks. A passing warning is no sign."""
    return warning_seconds(trace) > _LASTING_SHARE * trace.times[-1]
