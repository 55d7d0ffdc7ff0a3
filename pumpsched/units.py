"""The units of an .inp file. Users read and write these; nothing is converted to SI."""

from dataclasses import dataclass

METRES_PER_FOOT = 0.3048

# In the order of EPANET's codes, with EPANET's own rounded factors, so that volumes balance.
_FLOW_PER_CFS = {
    "CFS": 1.0,
    "GPM": 448.831,
    "MGD": 0.64632,
    "IMGD": 0.5382,
    "AFD": 1.9837,
    "LPS": 28.317,
    "LPM": 1699.0,
    "MLD": 2.4466,
    "CMH": 101.94,
    "CMD": 2446.6,
    "CMS": 0.028317,
}
FLOW_UNITS = tuple(_FLOW_PER_CFS)
_PRESSURE_NAMES = {"PSI": "psi", "KPA": "kPa", "MET": "m", "BAR": "bar", "FEE": "ft"}
_PRESSURE_PER_FOOT = {
    "m": METRES_PER_FOOT,
    "ft": 1.0,
    "psi": 0.4333,
    "kPa": 0.4333 * 6.895,
    "bar": 0.4333 * 0.06895,
}


@dataclass(frozen=True)
class Units:
    flow: str
    pressure: str

    @classmethod
    def of(cls, flow_code: int, pressure_option: str, version: str) -> "Units":
        """From EPANET's flow code and the file's `Pressure` option, if it has one."""
        metric = flow_code >= FLOW_UNITS.index("LPS")
        pressure = _PRESSURE_NAMES.get(pressure_option[:3].upper(), "m" if metric else "psi")
        if version == "2.2" and not (metric and pressure == "kPa"):
            pressure = "m" if metric else "psi"
        return cls(FLOW_UNITS[flow_code], pressure)

    @property
    def metric(self) -> bool:
        return FLOW_UNITS.index(self.flow) >= FLOW_UNITS.index("LPS")

    @property
    def length(self) -> str:
        return "m" if self.metric else "ft"

    @property
    def volume(self) -> str:
        return f"{self.length}³"

    @property
    def length_per_foot(self) -> float:
        return METRES_PER_FOOT if self.metric else 1.0

    @property
    def pressure_per_metre(self) -> float:
        """The pressure under a metre of water."""
        return _PRESSURE_PER_FOOT[self.pressure] / METRES_PER_FOOT

    @property
    def flow_per_cfs(self) -> float:
        return _FLOW_PER_CFS[self.flow]

    @property
    def volume_per_second(self) -> float:
        """The volume that one unit of flow carries in a second."""
        return self.length_per_foot**3 / self.flow_per_cfs
