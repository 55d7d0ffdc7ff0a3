"""An invented network in which two pumps, each with its own source, serve a town and its tank.

Every schedule on a six-hour grid is replayed in plain EPANET, for tests to search by brute force.
"""

import ctypes
from functools import cache
from itertools import product

from tests.plain_epanet import Epanet, replay
from tests.small_network import DEMAND, PRICES

PUMPS = ("P1", "P2")
SLOT_HOURS = 6
MAIN_DIAMETER = 0.25
TEXT = f"""[JUNCTIONS]
J1 10 0
J2 20 23 demand
[RESERVOIRS]
R1 14
R2 10
[TANKS]
T1 60 3.5 0.5 7 25 0
[PIPES]
L1 J1 J2 800 {MAIN_DIAMETER * 1000} 120
L2 J2 T1 900 250 120
[PUMPS]
P1 R1 J1 HEAD head
P2 R2 J1 HEAD head
[CURVES]
head 40 56
[PATTERNS]
demand {" ".join(map(str, DEMAND))}
price {" ".join(map(str, PRICES))}
[ENERGY]
Global Price 1
Global Pattern price
[TIMES]
Duration 24:00
Hydraulic Timestep 1:00
Quality Timestep 0:05
[OPTIONS]
Units LPS
"""


def inp(slots):
    """The file with each pump on in its slots, every day."""
    controls = [
        f"LINK {pump} {'OPEN' if on else 'CLOSED'} AT CLOCKTIME {at * SLOT_HOURS}:00"
        for pump, own in zip(PUMPS, slots, strict=True)
        for at, on in enumerate(own)
    ]
    return "\n".join([TEXT, "[CONTROLS]", *controls, "[END]"]).encode()


def written(folder, slots=((1, 1, 1, 1), (0, 0, 0, 0))):
    (folder / "two_sources.inp").write_bytes(inp(slots))
    return folder / "two_sources.inp"


@cache
def workable():
    """(file, replay) for each schedule that keeps the tank supplied, cheapest first."""
    one_pump = list(product((0, 1), repeat=24 // SLOT_HOURS))
    files = [inp(slots) for slots in product(one_pump, repeat=2) if sum(map(sum, slots)) > 1]
    days = [(file, replay(file)) for file in files]
    kept = [
        (file, day)
        for file, day in days
        if day.levels["T1"][-1] >= 3.5 and day.levels["T1"].min() > 0.51 and not day.warnings
    ]
    return sorted(kept, key=lambda pair: pair[1].cost)


def oldest_water(file, node, days=60):
    """The node's highest age on the last of many days, by EPANET's own quality solver."""
    with Epanet(file) as en:
        en.call("settimeparam", 0, ctypes.c_long(days * 86400))
        en.call("setqualtype", 2, b"", b"", b"")
        at, ages = en.indexes("node")[node], []
        now, step = ctypes.c_long(), ctypes.c_long(1)
        for call, arguments in (("openH", ()), ("initH", (0,)), ("openQ", ()), ("initQ", (0,))):
            en.call(call, *arguments)
        while step.value:
            en.call("runH", ctypes.byref(now))
            en.call("runQ", ctypes.byref(now))
            if now.value >= (days - 1) * 86400:
                ages.append(en.get("nodevalue", at, 12))
            en.call("nextH", ctypes.byref(step))
            en.call("nextQ", ctypes.byref(ctypes.c_long()))
        en.call("closeQ")
        en.call("closeH")
    return max(ages)
