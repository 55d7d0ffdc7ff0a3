"""Stand-in utility networks with several pressure zones, drawn from a seed."""

import numpy as np

DEMAND = (
    "0.5 0.45 0.4 0.4 0.5 0.7 1.1 1.45 1.4 1.25 1.15 1.1 "
    "1.1 1.05 1.0 1.0 1.1 1.3 1.45 1.4 1.2 0.95 0.75 0.6"
)
PRICES = {"22:00-07:00": 0.06, "07:00-17:00": 0.14, "17:00-22:00": 0.24}
LIFT = 40


def zoned_network(zones, seed, streets=4, constant_power=False, always_on=False):
    """Each zone has two pumps that draw from a lower zone, a ring main with dead ends, and a tank.

    The pumps run on their tank's level, or with `always_on` one of each pair never stops.
    """
    rng = np.random.default_rng(seed)
    parents = [None, *(int(rng.integers(zone)) for zone in range(1, zones))]
    own = rng.uniform(6, 12, zones)
    through, heights = own.copy(), [1] * zones
    for zone in range(zones - 1, 0, -1):
        through[parents[zone]] += through[zone]
    lines = {name: [] for name in ("JUNCTIONS", "TANKS", "PIPES", "PUMPS", "CURVES", "CONTROLS")}
    for zone, parent in enumerate(parents):
        heights[zone] = 1 if parent is None else heights[parent] + 1
        floor, ring = LIFT * heights[zone], [f"J{zone}_{at}" for at in range(streets)]
        main = 60 * through[zone] ** 0.5
        for at, node in enumerate(ring):
            lines["JUNCTIONS"].append(f"{node} {floor - 35} 0")
            lines["PIPES"].append(f"M{node} {node} {ring[at - 1]} {1200 / streets} {main:.0f} 120")
            for house, fed_by in ((f"{node}a", node), (f"{node}b", f"{node}a")):
                demand = own[zone] / (2 * streets)
                lines["JUNCTIONS"].append(
                    f"{house} {floor - rng.uniform(28, 35):.1f} {demand:.4f} day"
                )
                lines["PIPES"].append(
                    f"S{house} {fed_by} {house} {rng.uniform(50, 200):.0f} 100 110"
                )
        diameter = (through[zone] * 3.6 * rng.uniform(8, 12) / 5 * 4 / np.pi) ** 0.5
        lines["TANKS"].append(f"T{zone} {floor} 3 0.5 5.5 {diameter:.1f} 0")
        lines["PIPES"].append(f"F{zone} {ring[streets // 2]} T{zone} 50 {main:.0f} 120")
        suction, flow = "R" if parent is None else f"J{parent}_1", 1.15 * through[zone]
        lines["CURVES"].append(f"C{zone} {flow:.2f} {LIFT + 5}")
        kind = f"POWER {flow * (LIFT + 5) * 0.0098:.2f}" if constant_power else f"HEAD C{zone}"
        for pump, (on, off) in ((f"P{zone}a", (3.2, 5.2)), (f"P{zone}b", (2.2, 3.6))):
            lines["PUMPS"].append(f"{pump} {suction} {ring[0]} {kind}")
            if not (always_on and pump.endswith("a")):
                lines["CONTROLS"].append(f"LINK {pump} OPEN IF NODE T{zone} BELOW {on}")
                lines["CONTROLS"].append(f"LINK {pump} CLOSED IF NODE T{zone} ABOVE {off}")
    lines = {"RESERVOIRS": ["R 0"], **lines, "PATTERNS": [f"day {DEMAND}"]}
    lines |= {"TIMES": ["Duration 24:00", "Hydraulic Timestep 1:00"], "OPTIONS": ["Units LPS"]}
    return "".join(f"[{name}]\n" + "\n".join(own) + "\n" for name, own in lines.items())


def written(folder, text):
    path = folder / "zones.inp"
    path.write_text(text)
    return path
