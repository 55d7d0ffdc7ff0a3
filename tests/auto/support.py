from pumpsched.auto.model.allowance import Allowance
from pumpsched.auto.model.model import Model
from pumpsched.auto.model.trials import Trials
from pumpsched.auto.search.groundwork import lay_groundwork
from pumpsched.problem.audit import audit


def trials_of(problem):
    groundwork, sampler = lay_groundwork(
        problem, frozenset(), audit(problem, None), None, 0, Allowance()
    )
    return Trials(Model(problem, sampler, groundwork))
