from pumpsched.auto.model.allowance import Allowance
from pumpsched.auto.model.model import Model
from pumpsched.auto.model.trials import Trials
from pumpsched.auto.search.groundwork import lay_groundwork
from pumpsched.problem.audit import audit


def groundwork_and_trials(problem):
    groundwork, sampler = lay_groundwork(
        problem, frozenset(), audit(problem, None), None, 0, Allowance()
    )
    return groundwork, Trials(Model(problem, sampler, groundwork))


def trials_of(problem):
    return groundwork_and_trials(problem)[1]
