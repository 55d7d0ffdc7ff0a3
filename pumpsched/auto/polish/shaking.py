"""Small random moves, for a schedule that misses only at the file's own step.

Where tanks fill, empty or level out within one long step, the run hangs on just when the steps
fall. No slope describes that, but a schedule that differs by a minute may pass.
"""

import numpy as np

from pumpsched.auto.model.model import Model
from pumpsched.auto.model.trials import Trial, Trials
from pumpsched.auto.params import PARAMS
from pumpsched.auto.polish.runs import legal, rebuilt
from pumpsched.schedule import Schedule, on_spans


def misses_by_chance(trials: Trials, trial: Trial) -> bool:
    penalties = {check: trials.penalty(check, own) for check, own in trial.verdicts.items()}
    return len(penalties) > 1 and penalties.pop("coarse", 0) > 2 * max(penalties.values())


def shaken(trials: Trials, trial: Trial, rng: np.random.Generator) -> Schedule | None:
    """The best of a short random walk at the file's step, if it misses by much less."""
    model, best = trials.model, trial
    least = first = trials.penalty("coarse", trial.verdicts["coarse"])
    patience = PARAMS.shaking.patience if trials.has_answer else PARAMS.shaking.first_patience
    idle = 0
    while least and idle < patience:
        idle += 1
        schedule = _moved(model, best.schedule, trials.suspects(best), rng)
        if schedule != best.schedule and model.wear(schedule) <= model.wear(best.schedule):
            tried = trials.attempt(schedule, "coarse")
            if tried.penalty < least:
                idle *= tried.penalty > PARAMS.polish.least_repair * least
                best, least = tried, tried.penalty
    return best.schedule if least <= PARAMS.shaking.promising * first else None


def _moved(
    model: Model, schedule: Schedule, suspects: frozenset[int], rng: np.random.Generator
) -> Schedule:
    """Any pump's switch moves the steps of the whole network, but a suspect's does more."""
    size, share = rng.choice(PARAMS.shaking.sizes_seconds), rng.uniform(0.2, 1)

    def shifted(time: int, link: int, outward: int) -> int:
        """Runs mostly grow, so that the tanks stay full enough at the audit's step."""
        moves = rng.random() < (share if link in suspects else share / 3)
        by = round(rng.normal(outward * size / 2, size))
        return time + by * (moves and 0 < time < model.problem.horizon)

    spans = [
        [(shifted(start, at, -1), shifted(end, at, 1)) for start, end in on_spans(runs)]
        for at, runs in enumerate(schedule)
    ]
    return legal(model, rebuilt(model, schedule, spans))
