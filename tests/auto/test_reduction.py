import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.network.document import InpFile
from pumpsched.network.reduction import reduced
from pumpsched.simulation.inspect import read_network
from tests.auto.generated import zoned_network
from tests.plain_epanet import replay

ROUGHNESSES = {"H-W": ("120", "110"), "D-W": ("0.1", "0.5"), "C-M": ("0.011", "0.013")}


def reduction_of(text, keep=()):
    file = InpFile.from_bytes(text.encode(), "zones.inp")
    return reduced(file, read_network(file), keep, head_error_feet=0.15)


@settings(max_examples=10)
@given(st.integers(1, 3), st.integers(0, 99), st.sampled_from(list(ROUGHNESSES)))
def test_the_tanks_and_the_pumps_do_the_same(zones, seed, formula):
    main, street = ROUGHNESSES[formula]
    text = zoned_network(zones, seed, streets=10).replace(" 120\n", f" {main}\n")
    text = text.replace(" 110\n", f" {street}\n") + f"Headloss {formula}\n"
    text = text.replace("Duration 24:00", "Duration 2:00")
    whole, small = replay(text.encode()), replay(reduction_of(text).file.to_bytes())
    assert len(small.pressures) < len(whole.pressures) / 3
    for tank, levels in whole.levels.items():
        assert small.levels[tank][-1] == pytest.approx(levels[-1], abs=0.005)
    for pump, power in whole.power.items():
        assert small.power[pump][0] == pytest.approx(power[0], rel=0.005)


def test_what_a_control_reads_or_the_caller_names_stays():
    control = "[CONTROLS]\nLINK SJ0_2a CLOSED IF NODE J0_3b BELOW -100\n"
    text = zoned_network(1, 1).replace("[CONTROLS]\n", control)
    file, heirs = reduction_of(text, keep={"J0_0a"})
    network = read_network(file)
    assert {"J0_3b", "J0_0a"} <= set(network.nodes)
    assert "SJ0_2a" in network.links
    assert heirs["J0_0b"] == "J0_0a"
    assert np.allclose(
        replay(file.to_bytes()).levels["T0"], replay(text.encode()).levels["T0"], atol=0.01
    )
