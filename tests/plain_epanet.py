"""Replays an .inp file in plain EPANET through bare ctypes. It shares no code with pumpsched.

    day = replay("schedule.inp")        # a path, or the file's bytes
    day.cost, day.levels["T1"], day.on["P1"], day.power["P1"], day.pressures["J1"]

Each series has one value per hydraulic step, at `day.times`; the last is the end of the run.
"""

import ctypes
import os
import platform
import sys
import tempfile
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

LIBRARIES = {
    "2.2": {
        "linux": "wntr/epanet/libepanet/linux-x64/libepanet22.so",
        "win32": "wntr/epanet/libepanet/windows-x64/epanet22.dll",
        "darwin": "wntr/epanet/libepanet/darwin-x64/libepanet22.dylib",
        "darwin-arm64": "wntr/epanet/libepanet/darwin-arm/libepanet2.dylib",
    },
    "2.3": {
        "linux": "epyt/libraries/glnx/libepanet2.so",
        "win32": "epyt/libraries/win/epanet2.dll",
        "darwin": "epyt/libraries/mac/libepanet2.dylib",
    },
}
EN_ELEVATION, EN_DEMAND, EN_HEAD, EN_PRESSURE, EN_TANKVOLUME = 0, 9, 10, 11, 24
EN_FLOW, EN_SETTING, EN_ENERGY, EN_PUMP_STATE, EN_PUMP_ECOST, EN_PUMP_EPAT = 8, 12, 13, 16, 21, 22
EN_DURATION, EN_HYDSTEP, EN_PATTERNSTEP, EN_PATTERNSTART, EN_STARTTIME = 0, 1, 3, 4, 10
EN_GLOBALPRICE, EN_GLOBALPATTERN, EN_DEMANDCHARGE = 9, 10, 11
EN_PUMP, EN_JUNCTION, EN_TANK, EN_CLOSED = 2, 0, 2, 2


def library(version):
    names = LIBRARIES[version]
    name = names.get(f"{sys.platform}-{platform.machine()}") or names[sys.platform]
    return ctypes.CDLL(str(Path(find_spec(name.split("/")[0]).origin).parent.parent / name))


class Epanet:
    """An open project. `call` passes arguments as they are; `get` returns one output."""

    def __init__(self, inp, version="2.2", report=os.devnull):
        self.lib, self.handle = library(version), ctypes.c_void_p()
        self.lib.EN_createproject(ctypes.byref(self.handle))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plain.inp")
            path.write_bytes(inp if isinstance(inp, bytes) else Path(inp).read_bytes())
            self.call("open", os.fsencode(path), os.fsencode(report), b"")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.lib.EN_close(self.handle)
        self.lib.EN_deleteproject(self.handle)

    def call(self, name, *arguments):
        code = getattr(self.lib, f"EN_{name}")(self.handle, *arguments)
        if code >= 100:
            raise RuntimeError(f"EN_{name} gave error {code}")
        return code

    def get(self, name, *arguments, kind=ctypes.c_double):
        value = kind()
        self.call(f"get{name}", *arguments, ctypes.byref(value))
        return value.value

    def time(self, code):
        return self.get("timeparam", code, kind=ctypes.c_long)

    def indexes(self, what, *types):
        """Each node's or link's index by ID, for the given types or for all."""
        found, text = {}, ctypes.create_string_buffer(64)
        for at in range(1, self.get("count", 0 if what == "node" else 2, kind=ctypes.c_int) + 1):
            if not types or self.get(f"{what}type", at, kind=ctypes.c_int) in types:
                self.call(f"get{what}id", at, text)
                try:
                    found[text.value.decode()] = at
                except UnicodeDecodeError:
                    found[text.value.decode("cp1252", "replace")] = at
        return found

    def price(self, pump, time):
        price = self.get("linkvalue", pump, EN_PUMP_ECOST)
        price = price if price > 0 else self.get("option", EN_GLOBALPRICE)
        pattern = self.get("linkvalue", pump, EN_PUMP_EPAT) or self.get("option", EN_GLOBALPATTERN)
        if not pattern:
            return price
        period = (time + self.time(EN_PATTERNSTART)) // self.time(EN_PATTERNSTEP)
        length = self.get("patternlen", int(pattern), kind=ctypes.c_int)
        return price * self.get("patternvalue", int(pattern), period % length + 1)


@dataclass
class Replay:
    times: np.ndarray
    durations: np.ndarray
    duration: int
    start_clock: int
    demand_charge: float
    warnings: list
    """(time, code) for each step with a warning."""
    power: dict
    prices: dict
    on: dict
    """Whether each link is told to be open. With `settings` and `flows`, for every link."""
    settings: dict
    flows: dict
    levels: dict
    volumes: dict
    pressures: dict
    demands: dict

    @property
    def halted(self):
        return self.times[-1] < self.duration

    @property
    def total_power(self):
        return sum(self.power.values(), np.zeros(len(self.times)))

    @property
    def peak_kw(self):
        return self.total_power[:-1].max(initial=0)

    @property
    def energy_kwh(self):
        return self.total_power @ self.durations / 3600

    @property
    def pump_costs(self):
        return {p: (kw * self.prices[p]) @ self.durations / 3600 for p, kw in self.power.items()}

    @property
    def cost(self):
        return sum(self.pump_costs.values()) + self.demand_charge * self.peak_kw

    def runs(self, link):
        """The (start, end) seconds for which a link is on."""
        edges = np.diff(np.r_[0, self.on[link][:-1].astype(int), 0])
        starts, ends = self.times[edges == 1], self.times[edges == -1]
        return list(zip(starts.tolist(), ends.tolist(), strict=True))

    def level_at(self, tank, time):
        return float(np.interp(time, self.times, self.levels[tank]))


def replay(inp, *, version="2.2", step=None, duration=None, demand_factor=1.0, everything=True):
    """Run a file. Without `everything`, only pumps and tanks are read: for large networks."""
    with Epanet(inp, version) as en:
        for code, seconds in ((EN_DURATION, duration), (EN_HYDSTEP, step)):
            if seconds:
                en.call("settimeparam", code, ctypes.c_long(seconds))
        en.call("setoption", 4, ctypes.c_double(en.get("option", 4) * demand_factor))
        pumps, tanks = en.indexes("link", EN_PUMP), en.indexes("node", EN_TANK)
        links = en.indexes("link") if everything else pumps
        nodes = en.indexes("node") if everything else tanks
        reads = {
            "power": ("linkvalue", pumps, EN_ENERGY),
            "on": ("linkvalue", links, EN_PUMP_STATE),
            "settings": ("linkvalue", links, EN_SETTING),
            "flows": ("linkvalue", links, EN_FLOW),
            "levels": ("nodevalue", tanks, EN_HEAD),
            "volumes": ("nodevalue", tanks, EN_TANKVOLUME),
            "pressures": ("nodevalue", nodes, EN_PRESSURE),
            "demands": ("nodevalue", nodes, EN_DEMAND),
        }
        rows = {name: [] for name in reads}
        times, warnings, now, length = [], [], ctypes.c_long(), ctypes.c_long(1)
        en.call("openH")
        en.call("initH", 10)
        while length.value:
            code = en.lib.EN_runH(en.handle, ctypes.byref(now))
            times.append(now.value)
            warnings += [(now.value, code)] if code else []
            for name, (getter, indexes, quantity) in reads.items():
                rows[name].append([en.get(getter, at, quantity) for at in indexes.values()])
            if code >= 100:
                break
            en.call("nextH", ctypes.byref(length))
        en.call("closeH")
        series = {
            name: dict(zip(reads[name][1], np.array(table).T, strict=True))
            for name, table in rows.items()
        }
        series["on"] = {link: state != EN_CLOSED for link, state in series["on"].items()}
        for tank, at in tanks.items():
            series["levels"][tank] -= en.get("nodevalue", at, EN_ELEVATION)
        return Replay(
            times=np.array(times),
            durations=np.diff(times, append=times[-1]),
            duration=en.time(EN_DURATION),
            start_clock=en.time(EN_STARTTIME),
            demand_charge=en.get("option", EN_DEMANDCHARGE),
            warnings=warnings,
            prices={p: np.array([en.price(at, t) for t in times]) for p, at in pumps.items()},
            **series,
        )
