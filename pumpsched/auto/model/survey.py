"""A first look at the network: which pumps interact, which are alike, and what water is worth."""

from dataclasses import dataclass
from itertools import combinations
from math import prod

import numpy as np

from pumpsched.auto.model.sampler import Sample, Sampler, State
from pumpsched.auto.params import PARAMS
from pumpsched.clock import HOUR
from pumpsched.network.model import Floats
from pumpsched.problem.problem import Problem

_KWH_PER_CUBIC_FOOT_FOOT = 2.35e-5


@dataclass(frozen=True)
class Group:
    """Links whose effects do not add up, so that each combination of them is sampled."""

    kinds: tuple[tuple[int, ...], ...]
    """Within a kind the pumps are alike, and only how many run matters."""
    tanks: tuple[int, ...]

    @property
    def links(self) -> list[int]:
        return [link for kind in self.kinds for link in kind]


@dataclass(frozen=True)
class Survey:
    groups: tuple[Group, ...]
    ratings: Floats
    """Each of the network's pumps' usual kW."""
    running_costs: Floats
    """For each scheduled link, the cost of an hour's running at the mean price."""
    water_prices: Floats
    """For each tank, a price for one fill that is well above what pumping it could cost."""
    fault_price: float
    """The price of an hour with a fault."""

    @property
    def pumped_groups(self) -> list[Group]:
        return [group for group in self.groups if group.links]


def survey(sampler: Sampler, states: list[State]) -> Survey:
    """`states` are a few moments of a plausible day."""
    problem, count = sampler.problem, len(sampler.problem.pumps)
    sampler.reset()
    capacities = np.array([tank.capacity for tank in problem.network.tanks])
    interaction, reach = np.zeros((count, count)), np.zeros((count, len(capacities)))
    powers: list[Floats] = []
    solo: list[Sample] = []
    contexts = [state.having(dict.fromkeys(range(count), 0.0)) for state in states[:1]] + states
    for state in [states[-1]._replace(settings=sampler.full_speed), *contexts]:
        base = sampler.sample(state)
        flips = [
            {at: 0.0 if on else sampler.full_speed[at]} for at, on in enumerate(state.settings)
        ]
        flipped = [sampler.sample(state.having(flip)) for flip in flips]
        solo = flipped if not any(state.settings) else solo
        powers += [sample.power for sample in (base, *flipped)]
        effects = np.array([(sample.inflow - base.inflow) * capacities for sample in flipped])
        reach = np.maximum(reach, np.abs(effects))
        for first, second in _suspects(sampler, reach, base, flipped):
            both = sampler.sample(state.having(flips[first] | flips[second]))
            surprise = np.abs(
                (both.inflow - base.inflow) * capacities - effects[first] - effects[second]
            )
            size = max(np.sqrt(reach[first].max() * reach[second].max()), 1e-6 * capacities.sum())
            faults = [
                s.faults + s.idle + (s.pressure_faults > 0)
                for s in (base, both, flipped[first], flipped[second])
            ]
            strength = surprise.max() / size + (faults[0] + faults[1] != faults[2] + faults[3])
            interaction[first, second] = max(interaction[first, second], strength)
    ratings = np.array(
        [np.median(kw[kw > 1e-3]) if (kw > 1e-3).any() else 0 for kw in np.transpose(powers)]
    )
    groups = _grouped(_kinds(problem, sampler, solo), interaction, reach)
    return _priced(problem, sampler, groups, ratings, capacities)


def _suspects(
    sampler: Sampler, reach: Floats, base: Sample, flipped: list[Sample]
) -> list[tuple[int, int]]:
    """The pairs worth a solve: they move the same water, or one changes the other's power."""
    shares = reach / np.maximum(reach.max(1, keepdims=True), 1e-9)
    felt = shares @ shares.T > PARAMS.survey.shared_water
    for at, sample in enumerate(flipped):
        for other, column in sampler.columns.items():
            change = abs(sample.power[column] - base.power[column])
            felt[at, other] |= change > PARAMS.survey.interaction * max(base.power[column], 1e-3)
    return [(a, b) for a, b in combinations(range(len(flipped)), 2) if felt[a, b] or felt[b, a]]


def _kinds(problem: Problem, sampler: Sampler, solo: list[Sample]) -> list[list[int]]:
    leaders = {switch.leader for switch in problem.switches if switch.follows}

    def signature(at: int) -> object:
        link = problem.pumps[at]
        if link.kind != "pump" or at in leaders:
            return at
        pump = problem.network.pump(link.id)
        curves = pump.head_curve, pump.efficiency_curve, problem.prices[link.id]
        sets = sampler.bill.meter_of[link.id], [at in group.members for group in problem.groups]
        return *curves, sets, link.speed_range, sampler.full_speed[at]

    def alike(first: int, second: int) -> bool:
        one, other = solo[first], solo[second]
        return (
            signature(first) == signature(second)
            and one.power[sampler.columns[first]] > 1e-3
            and np.allclose(one.inflow, other.inflow, rtol=PARAMS.survey.alike, atol=1e-3)
            and np.allclose(one.passed, other.passed, rtol=PARAMS.survey.alike)
            and np.allclose(one.margins, other.margins, atol=0.5)
            and bool(np.isclose(one.power.sum(), other.power.sum(), rtol=PARAMS.survey.alike))
        )

    kinds: list[list[int]] = []
    for at in range(len(solo)):
        kind = next((kind for kind in kinds if alike(kind[0], at)), None)
        kinds.append([at]) if kind is None else kind.append(at)
    return kinds


def _grouped(kinds: list[list[int]], interaction: Floats, reach: Floats) -> tuple[Group, ...]:
    """Join the strongest interactions first, for as long as the combinations stay few."""
    groups = [[kind] for kind in kinds]
    pairs = sorted(
        np.argwhere(interaction > PARAMS.survey.interaction).tolist(),
        key=lambda p: -interaction[*p],
    )
    for pair in pairs:
        one, other = (next(g for g in groups if any(at in kind for kind in g)) for at in pair)
        if (
            one is not other
            and prod(len(kind) + 1 for kind in one + other) <= PARAMS.survey.most_combinations
        ):
            groups.remove(other)
            one += other
    reaches = np.array([reach[sum(group, [])].max(0) for group in groups])
    owners = {
        tank: owner
        for tank, owner in enumerate(reaches.argmax(0).tolist())
        if reaches[owner, tank] > PARAMS.survey.owning_share * reach[reach[:, tank].argmax()].max()
    }
    pumped = [
        Group(tuple(map(tuple, group)), tuple(tank for tank in owners if owners[tank] == at))
        for at, group in enumerate(groups)
    ]
    return (*pumped, *(Group((), (tank,)) for tank in range(reach.shape[1]) if tank not in owners))


def _priced(
    problem: Problem,
    sampler: Sampler,
    groups: tuple[Group, ...],
    ratings: Floats,
    capacities: Floats,
) -> Survey:
    network, per_foot = problem.network, problem.network.units.length_per_foot
    prices = np.abs([value for own in problem.prices.values() for value in own.values])
    dearest = float(prices.max() + sampler.bill.dearest_demand / 4) or 1.0
    source = min(node.elevation for node in network.nodes.values() if node.kind != "junction")
    lifts = np.array(
        [(tank.elevation + tank.max_level - source) / per_foot for tank in network.tanks]
    )
    lifts = np.clip(lifts, 0, 1500) + PARAMS.survey.friction_feet
    energy = (
        _KWH_PER_CUBIC_FOOT_FOOT * lifts * capacities / per_foot**3 / PARAMS.survey.poor_efficiency
    )
    kw = np.array([ratings[sampler.columns[at]] if at in sampler.columns else ratings.min()
                   for at in range(len(problem.pumps))])  # fmt: skip
    water = sampler.bill.dearest_water
    hourly_volume = max(problem.demand_profile.values) * network.units.volume_per_second * HOUR
    return Survey(
        groups=groups,
        ratings=ratings,
        running_costs=np.maximum(kw, 0.01) * (float(prices.mean()) or dearest),
        water_prices=PARAMS.survey.water_markup * (dearest * energy + water * capacities),
        fault_price=PARAMS.survey.water_markup
        * (dearest * max(float(ratings.max()), 1.0) + water * hourly_volume),
    )
