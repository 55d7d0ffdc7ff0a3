"""Which tanks and nodes are joined by pipes and valves."""

from collections import defaultdict, deque
from collections.abc import Iterable

from pumpsched.network.model import Network


class Zones:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._onward: dict[str, list[str]] = defaultdict(list)
        for link in network.links.values():
            if link.kind == "valve" or (link.kind == "pipe" and link.initially_open):
                self._onward[link.start].append(link.end)
                if not link.one_way:
                    self._onward[link.end].append(link.start)

    def tanks_filled_by(self, pump: str) -> list[int]:
        """The columns of the tanks that its water reaches with no other pump or tank between."""
        outlet = self._network.nodes[self._network.links[pump].end]
        reached = self._spread([outlet.id]) if outlet.kind == "junction" else {outlet.id: ""}
        return [column for column, tank in enumerate(self._network.tanks) if tank.id in reached]

    def nearest_tanks(self) -> dict[str, int]:
        """For each node that a tank can supply by gravity, the column of the nearest."""
        columns = {tank.id: column for column, tank in enumerate(self._network.tanks)}
        return {node: columns[tank] for node, tank in self._spread(columns).items()}

    def _spread(self, origins: Iterable[str]) -> dict[str, str]:
        """Each node that is reached through junctions alone, with the origin fewest links away."""
        reached = {origin: origin for origin in origins}
        queue = deque(reached)
        while queue:
            node = queue.popleft()
            for neighbour in self._onward[node]:
                if neighbour not in reached:
                    reached[neighbour] = reached[node]
                    if self._network.nodes[neighbour].kind == "junction":
                        queue.append(neighbour)
        return reached
