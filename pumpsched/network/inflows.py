"""Wells and imports that are modelled as negative demands.

They supply the same whatever the customers draw. Scaling them with the demand would hide the very
risk that a higher demand is meant to show.
"""

from collections.abc import Iterable, Mapping

from pumpsched.network.document import InpFile, quote
from pumpsched.network.edits import Patterns, unused_name
from pumpsched.network.model import Network

Demands = Iterable[tuple[float, str | None]]


def with_demands(file: InpFile, demands: Mapping[str, Demands]) -> InpFile:
    """With each junction's demands replaced by the given base demands and patterns."""
    stale = [entry.line for entry in file.entries("DEMANDS") if entry.tokens[0] in demands]
    lines = [
        f" {quote(junction)} {base:.12g} {quote(pattern or '')}".rstrip()
        for junction, own in demands.items()
        for base, pattern in own
    ]
    return file.commented_out(stale).appended("DEMANDS", lines)


def with_consumption_scaled(file: InpFile, network: Network, factor: float) -> InpFile:
    """EPANET's multiplier scales inflows too, so their base demands are divided by the factor."""
    if factor == 1:
        return file
    multiplier = f"Demand Multiplier {network.demand_multiplier * factor:.12g}"
    demands = {
        node.id: [
            (base / factor if network.is_inflow(base, pattern) else base, pattern)
            for base, pattern in node.demands
        ]
        for node, _ in network.inflows
    }
    # EPANET 2.2 also takes the multiplier from [DEMANDS].
    others = [
        e for e in file.entries("DEMANDS") if e.says("MULT") and e.tokens[0] not in network.nodes
    ]
    file = file.commented_out(entry.line for entry in others)
    return with_demands(file.with_option("OPTIONS", ("DEMA", "MULT"), multiplier), demands)


def with_own_inflow_patterns(file: InpFile, network: Network) -> tuple[InpFile, Patterns]:
    """With inflows moved off the patterns that customers follow, and the copies that they need."""
    used = dict.fromkeys(node.demands[at][1] for node, at in network.inflows)
    copies: Patterns = {}
    renamed: dict[str | None, str] = {}
    for shared in (name for name in used if name and name in network.demand_by_pattern):
        renamed[shared] = unused_name("inflow", [*network.patterns, *copies])
        copies[renamed[shared]] = network.patterns[shared]
    demands = {
        node.id: [
            (base, renamed.get(pattern, pattern) if network.is_inflow(base, pattern) else pattern)
            for base, pattern in node.demands
        ]
        for node, at in network.inflows
        if node.demands[at][1] in renamed
    }
    return with_demands(file, demands), copies
