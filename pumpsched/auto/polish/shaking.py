"""Small random moves, for a schedule that misses only at the file's own step.

Where tanks fill, empty or level out within one long step, the run hangs on just when the steps
fall. No slope describes that, but a schedule that differs by a minute may pass.
"""

import numpy as np

from pumpsched.auto.model.trials import Trial, Trials
from pumpsched.auto.polish.runs import legal, rebuilt
from pumpsched.clock import MINUTE
from pumpsched.schedule import Schedule, on_spans

_TRIES = 24
_SIZES = (0.5 * MINUTE, 2 * MINUTE, 6 * MINUTE)


def misses_by_chance(trials: Trials, trial: Trial) -> bool:
    penalties = {check: trials.penalty(check, own) for check, own in trial.verdicts.items()}
    return len(penalties) > 1 and penalties.pop("coarse", 0) > 2 * max(penalties.values())


def shaken(trials: Trials, trial: Trial, rng: np.random.Generator) -> Schedule | None:
    """The best of a short random walk at the file's step, if it misses by less."""
    model, best = trials.model, trial
    least = trials.penalty("coarse", trial.verdicts["coarse"])
    for _ in range(_TRIES):
        size, links = rng.choice(_SIZES), trials.suspects(best)
        share = rng.uniform(0.2, 1)

        def moved(
            time: int,
            link: int,
            size: float = size,
            share: float = share,
            links: frozenset[int] = links,
        ) -> int:
            stays = time in (0, model.problem.horizon) or rng.random() > share / (
                1 if link in links else 3
            )
            return time if stays else time + round(rng.normal(0, size))

        spans = [
            [(moved(start, at), moved(end, at)) for start, end in on_spans(runs)]
            for at, runs in enumerate(best.schedule)
        ]
        schedule = legal(model, rebuilt(model, best.schedule, spans))
        if schedule != best.schedule and model.wear(schedule) <= model.wear(best.schedule):
            tried = trials.attempt(schedule, "coarse")
            if tried.penalty < least:
                best, least = tried, tried.penalty
            if not least:
                break
    return None if best is trial else best.schedule
