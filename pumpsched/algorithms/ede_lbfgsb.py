"""`ede`, then `lbfgsb` from its best: the chain that Pereira's thesis leaves as future work."""

from pydantic import Field

from pumpsched.algorithms import epsilon_de, lbfgsb
from pumpsched.algorithms.interface import Search


class Settings(epsilon_de.Settings, lbfgsb.DescentSettings):
    global_share: float = Field(0.5, ge=0, le=1)
    """The share of the budget after which the descent takes over."""

    # A light penalty and wide differences would throw the good start away.
    penalties: lbfgsb.Penalties = (1e2, 1e3, 1e4)
    first_step: lbfgsb.Step = 0.02
    iterations: int = Field(15, ge=1)


def run(search: Search, settings: Settings) -> None:
    population = epsilon_de.evolve(search, settings, until=settings.global_share)
    members = zip(population.scores, population.genomes, strict=True)
    for _, genome in sorted(members, key=lambda member: member[0].rank):
        lbfgsb.descend(search, genome, settings)
