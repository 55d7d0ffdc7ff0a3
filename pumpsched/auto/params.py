"""Every tuning value of `auto`, with its unit and its reason.

A *fill* is a volume as a share of its tank's capacity. No value belongs to one network.
"""

from dataclasses import dataclass

from pumpsched.clock import HOUR, MINUTE


@dataclass(frozen=True)
class SurrogateParams:
    """The reduced network on which drafts are tried."""

    draft_step_seconds: int = 300
    """Short enough that costs change smoothly with a switch, at a fifth of the audit's work."""
    least_nodes: int = 100
    """Below this, Python takes longer over a step than EPANET does, so reducing gains nothing."""
    head_error_feet: float = 0.15
    """What removing one junction may change a head by. A larger error removes few more."""
    critical_nodes_per_zone: int = 2
    """The nodes of lowest pressure stay, since they give the warnings."""
    critical_places: int = 24
    """How many pipes, and how many nodes, stay for their upper limits."""
    critical_steps: int = 60
    """Of the own controls' run, how many steps are read to find those places."""
    same_fill: float = 0.005
    """Two runs whose tanks end within this of each other are taken to agree."""
    end_noise_fill: float = 1e-4
    """What the solver's accuracy alone makes of an end level."""
    pressure_noise: float = 0.01
    """The same for a pressure, in the file's unit."""
    dry_fill: float = 0.015
    """A tank that the own controls take below this counts as emptied by them."""
    safe_shortfall_fills: float = 0.3
    """Own controls that miss by more as timers are no place to start from or retreat to."""


@dataclass(frozen=True)
class SamplingParams:
    """Single-period solves."""

    off_the_brim_fill: float = 0.003
    """Keeps a tank open in a sample that is meant to show its free flow."""
    nudge_fill: float = 0.08
    """The span of a secant: about what a tank moves in an hour."""
    idle_load: float = 0.02
    """Of a pump's usual power. Below this it moves no water."""
    credible_load: int = 3
    """Times the largest pump's power. More comes only of a step that did not balance."""
    impossible_load: int = 30
    """The same, for a power so absurd that the schedule is refused."""
    affordable_node_solves: int = 40_000
    """Nodes × solves for one period, about 50 ms. Beyond it, periods share their samples."""
    longest_stride: int = 6
    """The most periods that share samples. Demand changes too much over more."""
    least_coupling: float = 5e-4
    """Fills an hour, for each fill of another tank. Weaker ties only make the program dense."""
    least_response: float = 0.01
    """The same for a tank's own level. Below it, the tank's inflow is forced."""
    pressure_slack: float = 1e-3
    """In the file's unit: the solver's own noise is no fault."""
    fault_noise: float = 0.3
    """Two samples whose faults differ by less are as sound as each other."""
    margin_per_limit: float = 50.0
    """Scales a flow or velocity's margin so that it weighs like metres of pressure."""
    most_inflow: float = 0.7
    """Fills an hour that a tank without a pump is supposed to be shut against."""
    failures_to_give_up: int = 2
    """Periods in which shutting a tank makes a fault, before that is no longer tried."""


@dataclass(frozen=True)
class SurveyParams:
    """Finding which pumps interact, and what water and faults are worth."""

    most_combinations: int = 18
    """Of a group's pumps. Each is sampled in each period; a larger station is split."""
    interaction: float = 0.05
    """The share by which two pumps' flows fail to add up, if they are to be one group."""
    shared_water: float = 0.3
    """How far two pumps must feed the same tanks for the pair to be worth a solve."""
    owning_share: float = 0.2
    """Of a pump's greatest effect. A tank that feels less belongs to no group."""
    alike: float = 0.01
    """The share within which two pumps' flow and power must agree to be interchangeable."""
    friction_feet: int = 80
    """Added to a tank's lift, for a generous guess at the cost of its water."""
    poor_efficiency: float = 0.6
    """For the same guess."""
    water_markup: int = 3
    """Missing water must cost clearly more than pumping it."""


@dataclass(frozen=True)
class MeritParams:
    """Broken limits as money. A fault's price is that of an hour with a fault."""

    fill_per_hour_pinned: float = 0.15
    """What an hour at the very top or bottom counts for, where a limit lies there."""
    least_fault_hours: float = 0.05
    """However brief, a fault must outweigh the noise in the cost."""
    halt_markup: int = 100
    """Puts a run that halts below any that does not."""
    cut_off_pressure: float = 1e3
    """In the file's unit. A node that is this far below its limit has no source."""
    draft_noise: float = 0.002
    """Of the cost. A draft that misses by less may pass the audit, so it is tried."""
    chance_phantom_fill: float = 0.03
    """What a tank can supply in one step of a draft, at the most."""
    chatter_steps_a_day: int = 6000
    """A run that takes more is cut short: no operator would accept it."""
    start_fault_hours: int = 100
    """For a start too many, which no polish can take back."""
    length_fault_hours: int = 10
    """For each hour by which a plan misses a limit on runs, rests or groups."""
    edge_fault_hours: int = 20
    """The same in the polish, where such a limit can be met exactly."""
    peak_fault_hours: float = 10.0
    """For passing a limit that holds at every instant, which costs the same however brief."""
    cap_share: float = 0.99
    """Of a cap on power. The rest is left for the levels' effect on the pumps."""


@dataclass(frozen=True)
class LimitsParams:
    """How far inside its limits a program aims."""

    lowest_fill: float = 0.01
    """The simulation of an empty tank is not to be trusted, so plans stay above this."""
    clear_of_a_trip_fill: float = 0.005
    """From a level at which one of the file's own controls would act."""
    past_a_trip_fill: float = 0.01
    """A run that passes such a level by this, and trips nothing, shows that it is harmless."""
    trip_lead_hours: float = 0.2
    """How long before a tank turns its control must trip, to be sure that it does."""
    clear_of_the_top_fill: float = 5e-4
    """For a tank whose filling up would make a fault."""
    watched_nodes: int = 3
    """The nodes most at risk get rows in each period, besides each tank's worst."""
    volume_margin: float = 5e-4
    """Of a limit on a day's volume, for what the model does not see."""
    turnover_margin: float = 2e-3
    """The same for turnover."""
    age_margin: float = 5e-3
    """The same for water age."""
    deepest_age_cut: float = 0.5
    """However old the water, one step asks for no less than this share of a tank's residence."""
    peak_noise: float = 0.01
    """A sample's power differs from the run's by about this share, as the tanks' levels do."""
    shortest_run_seconds: int = 90
    """A shorter run or rest is no use to an operator."""
    rest_between_long_runs_seconds: int = 5 * MINUTE
    """Where only the length of runs is limited, a rest must still be a real one."""


@dataclass(frozen=True)
class PlanParams:
    """The model of a whole day."""

    coarse_grid_seconds: int = 30 * MINUTE
    """From this schedule step on, there are no switching times left to polish."""
    most_periods_a_day: int = 48
    """Prices that change more often are followed only by the polish."""
    most_options: int = 64
    """Of a group with variable speeds, whose speeds are sampled more coarsely to fit."""
    margin_fill: float = 0.002
    """Inside the tanks' limits: about the linear model's error."""
    lowest_fill: float = 0.02
    """Twice the polish's, which leaves it room to move."""
    most_passes: int = 5
    """Of sampling about the last solution's levels."""
    settled: float = 0.015
    """The share by which the cost still changes in the last of those."""
    most_integers: int = 1000
    """A larger program takes HiGHS minutes, and is only rounded."""
    few_integers: int = 300
    """A smaller one takes about a second, and is solved where rounding leaves it short."""
    most_borrowed_fills: float = 0.05
    """A solution that borrows more water gives no estimate."""
    block_integers: int = 80
    """Solved together. HiGHS's first heuristics do well on this many."""
    branch_nodes: int = 1
    """The polish gains more than branching would, in less time."""
    gap: float = 0.004
    """Of the cost: no finer than the model's error."""
    rounding_passes: int = 3
    """After each, the groups that are not yet rounded adapt."""
    crumb: float = 0.02
    """Of a period. Less is not worth a start."""
    cost_noises: tuple[float, ...] = (0.0, 0.02, 0.06)
    """Shares by which each pump-hour's cost is varied, to reach other plans of like cost."""
    touch_fill: float = 0.005
    """An hour. A group that moves a tank less can be held still while that is planned."""


@dataclass(frozen=True)
class PolishParams:
    """Sequential linear programming. A reach is how many hours a switch may move in a step."""

    first_reach: float = 0.5
    """Demand and prices change by the hour, so a slope holds for about half of one."""
    finishing_reach: float = 0.15
    """For a schedule that only has to adapt to another time step."""
    shortest_reach: float = 5 / 3600
    """Five seconds: less is lost in EPANET's rounding of times."""
    longest_reach: float = 2.0
    """However well the steps go."""
    growth: float = 1.5
    """Of the reach of a switch that has used all of it."""
    haste: int = 3
    """The same, while the reach is what keeps a limit from being met."""
    cut: int = 3
    """Divides the reach after a step that failed."""
    speed_per_hour: float = 0.08
    """A speed may change by this much where a switch may move by an hour."""
    range_per_hour: float = 0.4
    """The same for a valve's setting, as a share of its range."""
    float_switch_hours: int = 3
    """How far the trip of one of the file's own controls may move in a step."""
    turning_share: float = 0.7
    """Of a tank's flow. A switch that takes away more turns the tank."""
    causing_share: float = 0.3
    """Of the change in a tank's flow at a turn. The turn moves with a switch that makes more."""
    most_trips_a_day: int = 24
    """A control that trips more often chatters, and is not followed trip by trip."""
    nearly_full: float = 0.99
    """A fill from which a pump that runs on soon finds the inlet shut."""
    some_of_a_segment: float = 0.01
    """The share for which a tank must be shut to count as shut in it."""
    most_turns: int = 4
    """Solves in which tanks change between shut and open. Later ones gain little."""
    most_integers: int = 60
    """Moves that are solved as whole minutes. More are rounded."""
    friction: float = 0.002
    """Of a pump's running cost, for each hour moved, so that nothing moves for no gain."""
    repair_friction: float = 2.0
    """Dearer than any saving, so that a repair moves only what it must and adds little error."""
    margin_fill: float = 1e-4
    """Inside the tanks' limits, for the rounding of times."""
    safe_margin_fill: float = 8e-4
    """The same until an answer is verified: about the error of one step."""
    widest_margin_fill: float = 0.004
    """A larger miss is no noise, and a margin does not cure it."""
    pressure_margin: float = 0.01
    """In the file's unit, as are the next three."""
    near_miss_pressure: float = 0.5
    """A smaller miss widens that node's margin."""
    calibrated_miss_pressure: float = 2.0
    """A smaller miss is taken as the surrogate's error at that node."""
    cut_off_margin: int = -30
    """Below this, no tank's level can bring a node back."""
    markup_step: int = 6
    """Multiplies the price of broken limits when a descent stalls outside them."""
    highest_markup: int = 200
    """At this, meeting the limits comes before any cost."""
    overshoot_weight: float = 0.3
    """What a miss counts for in taking a step: about the cost of the water, without its markup."""
    least_repair: float = 0.85
    """The share of a miss that may be left by a step that counts as repairing it."""
    worthwhile: float = 2e-4
    """Of the cost. A smaller gain is noise."""
    patience: int = 3
    """Steps without a gain."""
    failed_step: float = 0.6
    """What a step that was drawn back counts for among those, since the next is shorter."""
    steps: int = 25
    """After these, a descent only repairs."""
    repair_steps: int = 8
    """After as many more, it gives up."""
    stale_after_hours: float = 1.5
    """Of travel by the switches, after which the slopes are sampled again."""
    pace_steps: int = 3
    """In these, a descent that is far behind the answer must close half of the gap."""
    far_behind: float = 0.01
    """As a share of the cost."""
    most_mends: int = 24
    """Of switches at which EPANET warns, in one descent."""
    steps_before_mending: int = 5
    """While water is far short, warnings come of that, and mending waits."""
    nearly_right_fill: float = 0.1
    """The shortfall at which it need not wait."""
    nudge_seconds: tuple[int, ...] = (2 * MINUTE, -9 * MINUTE)
    """By which such a switch is moved in turn: into the next steps, then well before."""


@dataclass(frozen=True)
class InsertionParams:
    """New runs and rests."""

    reach_hours: float = 3.0
    """That one pump may be switched over for in a step: about a peak of the tariff."""
    window_seconds: int = 4 * HOUR
    """Within which flips are gathered into one run or rest."""
    same_effect_seconds: int = 4 * HOUR
    """For which one sample of a flip serves."""
    friction: float = 0.03
    """Of a pump's running cost. Moving a switch is better than spending a start."""
    most_at_once: int = 2
    """For each pump, in one step."""
    shortest_seconds: int = 10 * MINUTE
    """Anything shorter is not worth a start."""


@dataclass(frozen=True)
class ShakingParams:
    """Random small moves, against misses that only the file's own step makes."""

    patience: int = 8
    """Runs without progress that end a walk."""
    first_patience: int = 32
    """The same while there is no answer, and so nothing better to spend them on."""
    promising: float = 0.6
    """The share of the miss that may be left by a walk that counts."""
    sizes_seconds: tuple[float, ...] = (0.5 * MINUTE, 2 * MINUTE, 6 * MINUTE)
    """Enough to move the steps, and too little to matter at the audit's."""
    walks: int = 2
    """For one schedule."""


@dataclass(frozen=True)
class GridParams:
    """The sweep, on a coarse grid."""

    work: tuple[int, ...] = (1_000, 10_000, 10_000, 20_000, 40_000, 80_000, 160_000)
    """States × nodes of each sweep in turn. The first is a scout, whose steps correct the guide."""
    narrowest_beam: int = 30
    """States, however large the network."""
    lag: float = 0.03
    """Of the cost. Sweeps that end further behind are misled by their guide."""
    attempts_per_lagging_sweep: int = 15
    """By other stages, which then get most of the time."""
    audited_step_seconds: int = 10 * MINUTE
    """Of a sweep whose answer must pass the audit too."""
    most_fill_margin: float = 0.015
    """For the difference that is left between that step and the audit's."""
    most_pressure_margin: float = 0.2
    """The same, in the file's unit."""
    leeway_fills: tuple[float, float] = (0.005, 0.025)
    """The range by which the guide overlooks a limit, so that it errs towards hope."""
    fault_ratio: float = 1.2
    """A state whose faults are further above the least is dropped."""
    finalists: int = 40
    """The cheapest states, run in full until one holds."""
    steps_remembered: int = 500
    """For each period and way to run: enough to correct the guide."""
    cells: tuple[tuple[float, float], ...] = ((0.1, 0.3), (0.02, 0.3), (0.002, 0.4))
    """Sizes of cell, as fills, and the share of the beam that is chosen one to a cell."""
    most_table_cells: int = 400_000
    """Beyond this the guide leaves out the starts, to stay quick."""


@dataclass(frozen=True)
class AnnealingParams:
    """Random moves, judged by real runs alone. A heat is the share of the cost by which a move may
    at first be worse."""

    moves_per_step: int = 10
    """Between two looks at the clock."""
    tries_per_move: int = 30
    """To draw one that is new and keeps the limits on the pumps."""
    move_seconds: float = 0.7 * HOUR
    """The mean size of a move: about one period."""
    jitter_seconds: tuple[int, ...] = (20, 120, 900)
    """The sizes of the nudges to a polished answer."""
    lump_markup: float = 30
    """On a grid, the least cure for a tank that is short is a whole step of its pump, and often one
    upstream too. At the usual price of missing water, a small miss is cheaper than that."""
    settling_moves: int = 400
    """After a plan on a grid, which is near a good schedule already."""
    settling_heat: float = 0.001
    """For the same."""
    grid_moves: int = 1500
    """To leave one good schedule on a grid for another."""
    grid_heat: float = 0.006
    """About what one period of one pump changes."""
    unguided_work: int = 80_000
    """Moves × nodes, a few seconds, off a grid."""
    unguided_heat: float = 0.002
    """For a network that the model has failed on."""


@dataclass(frozen=True)
class SearchParams:
    """What is tried, and for how long. A share is of the whole budget, unless it is of the cost."""

    first_steps: int = 3
    """From the own controls, before the first saving is verified."""
    insertions: int = 3
    """Steps that may add runs, in one descent."""
    whole_every: int = 4
    """One descent in so many moves all zones together."""
    whole_network_pumps: int = 8
    """With more, a random change is polished in its own zones only."""
    vary_seconds: float = 1.5 * HOUR
    """The mean size of that change: enough that the polish does not just undo it."""
    retreats: int = 2
    """Times that failing zones are put back to what was safe, for one schedule."""
    least_planned: float = 0.25
    """Of the own controls' cost. Zones are left to their own controls only while this remains."""
    hopeless: float = 0.05
    """Of the cost. A draft with a larger penalty is not verified."""
    close_enough: float = 0.004
    """Of the cost. A draft within this of the best may still win once verified."""
    most_elites: int = 6
    """Good schedules that the lines share."""
    same_merit: float = 2e-4
    """Of the cost. Two that differ by less are taken for one."""
    elite_bias: float = 0.6
    """The chance of taking the best of them, or else of taking the next, and so on."""
    stage_gain: float = 1e-3
    """Of the cost. A stage that gains less has missed."""
    progress: float = 3e-4
    """Of the cost. A smaller gain does not keep the search going."""
    idle_attempts: int = 60
    """Without one, and two more for each pump, before the search ends by itself."""
    brief_patience: float = 0.25
    """The share of those after a warm start, and at fixed speeds."""
    fixed_speed_share: float = 0.35
    """Spent on fixed speeds, where speeds are free."""
    review_shares: tuple[float, ...] = (0.1, 0.2, 0.35, 0.5)
    """Of what is left at the start. At each, if nothing saves yet, more zones may be left alone."""
    late_share: float = 0.55
    """From here on, a search without an answer only repairs."""
    closing_share: float = 0.8
    """Here the estimate is made, and the answer's margins are spent."""
    evaluations_to_finish: int = 12
    """What verifying a draft usually takes."""
    turn_evaluations: int = 60
    """After which the lines share what they have found."""
    turn_seconds: float = 0.5
    """The least such spell under a time limit, which hides the cost of the messages."""
    turn_share: float = 1 / 16
    """Of the time so far, to which that spell grows."""
    turn_patience_seconds: int = 600
    """After which a worker counts as hung."""
    grace_seconds: float = 0.3
    """Past the deadline, for the lines to report."""


@dataclass(frozen=True)
class Params:
    surrogate: SurrogateParams = SurrogateParams()
    sampling: SamplingParams = SamplingParams()
    survey: SurveyParams = SurveyParams()
    merit: MeritParams = MeritParams()
    limits: LimitsParams = LimitsParams()
    plan: PlanParams = PlanParams()
    polish: PolishParams = PolishParams()
    insertion: InsertionParams = InsertionParams()
    shaking: ShakingParams = ShakingParams()
    grid: GridParams = GridParams()
    annealing: AnnealingParams = AnnealingParams()
    search: SearchParams = SearchParams()


PARAMS = Params()
