"""The slow reference: a run through WNTR's EpanetSimulator, with the power worked out here.

WNTR reports only at the report step, so the steps come from the hydraulics file that it saves.
"""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pumpsched.clock import parse_time
from pumpsched.errors import InputError
from pumpsched.network.document import InpFile
from pumpsched.network.edits import lines_naming_files
from pumpsched.network.inflows import with_consumption_scaled
from pumpsched.network.model import Floats, Network, Pump
from pumpsched.simulation import codes
from pumpsched.simulation.inspect import read_network
from pumpsched.simulation.scratch import scratch_folder
from pumpsched.simulation.trace import Trace, Warned, Watch
from pumpsched.units import METRES_PER_FOOT

_HEADER_BYTES = 32
_JOULES_PER_KWH = 3.6e6
_KW_PER_CFS_FOOT = 0.7457 / 8.814
# In the order in which a later one hides an earlier one.
_WARNING_WORDS = (("trials", 2), ("Negative", 6), ("but", 5), ("Pump", 4), ("unbalanced", 1))


def text_of_model(model: Any, source: str) -> InpFile:
    """A WaterNetworkModel as WNTR writes it."""
    import wntr

    with scratch_folder() as folder:
        path = Path(folder, "network.inp")
        wntr.network.write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units)
        lines = path.read_bytes().splitlines(keepends=True)
    # The header names a scratch path and the time of writing, which would change the checksum.
    body = b"".join(line for line in lines if not line.startswith((b"; Filename", b"; Created")))
    return _with_exact_prices(InpFile.from_bytes(body, source), model)


def _with_exact_prices(file: InpFile, model: Any) -> InpFile:
    """WNTR keeps prices per joule, and writes them per kWh to four decimals."""
    changes = {}
    for entry in file.entries("ENERGY"):
        if entry.says("GLOBAL", "PRICE"):
            price = model.options.energy.global_price
        elif entry.says("PUMP") and entry.says("PRICE", at=2):
            price = model.get_link(entry.tokens[1]).energy_price
        else:
            continue
        changes[entry.line] = [*entry.tokens[:-1], f"{price * _JOULES_PER_KWH:.12g}"]
    return file.rewritten(changes)


def run_with_wntr(file: InpFile, network: Network, watch: Watch, demand_factor: float) -> Trace:
    import wntr

    with scratch_folder() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        prefix = Path(folder, "run")
        file = with_consumption_scaled(file, network, demand_factor)
        text = file.commented_out(lines_naming_files(file)).text
        Path(folder, "given.inp").write_text(text, encoding="utf-8", newline="")
        try:
            model = wntr.network.WaterNetworkModel(str(Path(folder, "given.inp")))
            model.options.hydraulic.hydraulics = "SAVE"
            model.options.hydraulic.hydraulics_filename = str(prefix.with_suffix(".hyd"))
            model.options.quality.parameter = "NONE"
            model.options.report.report_filename = None
            wntr.sim.EpanetSimulator(model).run_sim(str(prefix), convergence_error=False)
        except Exception as error:  # WNTR's reader has no error class of its own
            raise InputError(
                f"{file.source}: WNTR cannot run this file ({error}). Use simulator: toolkit."
            ) from None
        written = read_network(InpFile.read(prefix.with_suffix(".inp"), "utf-8"))
        saved = prefix.with_suffix(".hyd").read_bytes()
        report = prefix.with_suffix(".rpt").read_text(encoding="utf-8", errors="replace")
    diameters = [model.get_link(name).diameter / METRES_PER_FOOT for name in watch.velocities]
    return _trace(saved, report, written, network, watch, np.pi / 4 * np.square(diameters))


def _trace(
    saved: bytes, report: str, written: Network, network: Network, watch: Watch, square_feet: Floats
) -> Trace:
    nodes, links = len(written.nodes), len(written.links)
    layout = np.dtype(
        [("time", "i4"), ("demand", "f4", nodes), ("head", "f4", nodes), ("flow", "f4", links),
         ("state", "f4", links), ("setting", "f4", links), ("step", "i4")]
    )  # fmt: skip
    steps = np.frombuffer(
        saved, layout, (len(saved) - _HEADER_BYTES) // layout.itemsize, _HEADER_BYTES
    )
    units, times = network.units, steps["time"].astype(np.int64)

    def at_nodes(field: str, names: list[str]) -> Floats:
        return steps[field][:, [written.nodes[name].number - 1 for name in names]].astype(float)

    def flows(names: tuple[str, ...]) -> Floats:
        return steps["flow"][:, [written.links[name].number - 1 for name in names]].astype(float)

    def heights(names: list[str]) -> Floats:
        elevations = [network.nodes[name].elevation for name in names]
        return at_nodes("head", names) * units.length_per_foot - np.array(elevations)

    def pressures(names: tuple[str, ...]) -> Floats:
        per_foot = units.pressure_per_metre * METRES_PER_FOOT * network.specific_gravity
        return heights(list(names)) / units.length_per_foot * per_foot

    def power(pump: Pump) -> Floats:
        link = written.links[pump.id]
        flow, speed = (
            steps[field][:, link.number - 1].astype(float) for field in ("flow", "setting")
        )
        lift = np.abs(np.diff(at_nodes("head", [link.start, link.end]))[:, 0])
        efficiency: Any = network.global_efficiency
        if pump.efficiency_curve:
            speed = np.where(speed > 0, speed, 1)
            rated = np.interp(
                flow * units.flow_per_cfs / speed, *np.transpose(pump.efficiency_curve)
            )
            efficiency = 100 - (100 - rated) * speed**-0.1
        hydraulic = _KW_PER_CFS_FOOT * network.specific_gravity * np.abs(flow) * lift
        return hydraulic * 100 / np.clip(efficiency, 1, 100)

    warned = _warnings(report, times)
    tanks = [tank.id for tank in network.tanks]
    return Trace(
        times=times,
        durations=np.diff(times, append=times[-1]),
        power=np.transpose([power(pump) for pump in network.pumps]),
        levels=heights(tanks),
        inflows=at_nodes("demand", tanks) * units.length_per_foot**3,
        pressures=pressures(watch.nodes),
        warnings=warned,
        warning_pressures=pressures(watch.nodes_on_warning)[[step for step, _, _ in warned]],
        settings=None,
        halt="the run ended early" if times[-1] < network.times.duration else None,
        sources=watch.sources,
        source_flows=-at_nodes("demand", list(watch.sources)) * units.length_per_foot**3,
        high_pressures=pressures(watch.high_nodes),
        flows=flows(watch.flows) * units.flow_per_cfs,
        velocities=np.abs(flows(watch.velocities)) / square_feet * units.length_per_foot,
    )


def _warnings(report: str, times: np.ndarray) -> list[Warned]:
    by_step: dict[int, Warned] = {}
    for word, code in _WARNING_WORDS:
        for text, clock in re.findall(r"WARNING: (.*?) at +(\d+:\d\d:\d\d)", report):
            if word in text:
                step = int(times.searchsorted(parse_time(clock)))
                about_links = code in (codes.PUMP_WARNING, codes.VALVE_WARNING)
                earlier = (
                    by_step[step].links if step in by_step and by_step[step].code == code else ()
                )
                by_step[step] = Warned(
                    step, code, (*earlier, text.split()[1]) if about_links else ()
                )
    return sorted(by_step.values())
