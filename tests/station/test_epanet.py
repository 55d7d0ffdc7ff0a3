"""A dispatch, run in EPANET between two reservoirs."""

import pytest

from pumpsched.api.dispatch import dispatch
from pumpsched.errors import InputError
from tests.station.support import station
from tests.support import DATA

FLOW, POWER = 8, 13  # EPANET's codes for a link's values


def run_in_epanet(folder, pumps, curves, head, units, energy=""):
    """Each pump's flow and power. `pumps` are (curve, speed) pairs."""
    from wntr.epanet.toolkit import ENepanet

    lines = [f"P{n} Low J HEAD {curve} SPEED {speed!r}" for n, (curve, speed) in enumerate(pumps)]
    (folder / "run.inp").write_text(
        f"[JUNCTIONS]\nJ 0 0\n[RESERVOIRS]\nLow 0\nHigh {head}\n[PIPES]\nL J High 0.01 9000 150\n"
        + "\n".join(["[PUMPS]", *lines, "[CURVES]", *curves, "[ENERGY]", energy])
        + f"\n[OPTIONS]\nUnits {units}\nAccuracy 0.00001\n[END]\n"
    )
    epanet = ENepanet(version=2.2)
    epanet.ENopen(*(str(folder / name) for name in ("run.inp", "run.rpt", "run.bin")))
    epanet.ENopenH()
    epanet.ENinitH(0)
    epanet.ENrunH()
    links = [epanet.ENgetlinkindex(f"P{n}") for n in range(len(pumps))]
    values = [[epanet.ENgetlinkvalue(link, code) for link in links] for code in (FLOW, POWER)]
    epanet.ENcloseH()
    epanet.ENclose()
    return values


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "units", "flow", "head"),
    [("zhu", "LPS", 3600, 37), ("zhu", "LPS", 4300, 42), ("zeng", "CMH", 25000, 32.33)],
)
def test_epanet_delivers_each_pumps_flow_at_its_speed(tmp_path, name, units, flow, head):
    summary = dispatch(name, flow=flow, head=head).to_dict()
    names, curves = [kind["name"] for kind in summary["curves"]], []
    for index, kind in enumerate(summary["curves"]):
        hx, sx = kind["head"]
        curves += [f"C{index} {q} {hx - sx * q * q!r}" for q in (0, *kind["efficient_flow"])]
    pumps = [(f"C{names.index(duty['name'])}", duty["speed"]) for duty in summary["pumps"]]
    flows, _ = run_in_epanet(tmp_path, pumps, curves, head, units)
    assert flows == pytest.approx([duty["flow"] for duty in summary["pumps"]], rel=1e-4)
    assert sum(flows) == pytest.approx(flow, rel=1e-4)


@pytest.mark.parametrize(
    "curve",
    [
        ["C 600 150"],
        ["C 0 200", "C 600 150", "C 1000 70"],
        ["C 200 195", "C 450 172", "C 600 150", "C 750 122", "C 1000 60"],
    ],
)
def test_a_pump_read_from_a_network_in_us_units_agrees_with_epanet(tmp_path, curve):
    curves = [*curve, "E 300 65", "E 600 80", "E 900 70"]
    (flow,), (power,) = run_in_epanet(
        tmp_path, [("C", 0.97)], curves, 135, "GPM", "Pump P0 Efficiency E"
    )
    pump = {"name": "A", "network": tmp_path / "run.inp", "id": "P0", "speed": [0.7, 1]}
    result = dispatch(station(pump), flow=flow * 3.785412 / 60, head=135 * 0.3048)
    assert result.pumps["speed"].item() == pytest.approx(0.97, rel=0.003)
    assert result.power == pytest.approx(power, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"id": "P11"}, "the network has no pump 'P11'. Did you mean 'P1'"),
        ({"id": "P1", "efficient_flow": [10, 90]}, "the head curve of 'P1' covers 0 to 80 L/s"),
        ({"network": "absent.inp"}, "absent.inp: there is no such file"),
    ],
)
def test_a_fault_in_a_network_pump_names_the_pump(keys, cause):
    pump = {"name": "A", "network": DATA / "networks" / "base.inp"} | keys
    with pytest.raises(InputError, match=f"pump 'A': {cause}"):
        dispatch(station(pump), flow=40, head=50)


def test_a_constant_power_pump_is_refused(tmp_path):
    text = (DATA / "networks" / "base.inp").read_text().replace("HEAD head", "POWER 20")
    (tmp_path / "net.inp").write_text(text)
    with pytest.raises(InputError, match="pump 'P1': 'P1' is a constant-power pump"):
        dispatch(station({"name": "P1", "network": "net.inp"}), flow=40, head=50)
