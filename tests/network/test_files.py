"""The same network, as other programs and people save it."""

import codecs
from contextlib import suppress

import pytest
from pytest import approx

import pumpsched
from pumpsched import InputError
from pumpsched.network import document
from tests.plain_epanet import replay
from tests.small_network import (
    BASE,
    BASE_COST,
    ONE_PUMP,
    OWN_CONTROLS,
    OWN_RUNS,
    broken,
    hours,
    replayed,
    search,
    text_with,
    variant,
)

NAMED = text_with(replace={"P1": "Estação", "One pump": "Água: one pump"})
LITRES_PER_SECOND = {
    "CFS": 28.3168, "GPM": 0.0630902, "MGD": 43.8126, "IMGD": 52.6168, "AFD": 14.2764,
    "LPS": 1, "LPM": 1 / 60, "MLD": 1e6 / 86400, "CMH": 1 / 3.6, "CMD": 1 / 86.4,
}  # fmt: skip


@pytest.mark.parametrize("unit", LITRES_PER_SECOND)
def test_every_flow_unit(tmp_path, unit):
    us = unit in ("CFS", "GPM", "MGD", "IMGD", "AFD")
    flow, metre, bore = 1 / LITRES_PER_SECOND[unit], 1 / 0.3048 if us else 1, 250 / 25.4**us
    lines = {
        "J1 10 0": f"J1 {10 * metre} 0",
        "J2 20 20": f"J2 {20 * metre} {20 * flow}",
        "\nR1 10": f"\nR1 {10 * metre}",
        "T1 60 3 0.5 7 16": "T1 " + " ".join(str(x * metre) for x in (60, 3, 0.5, 7, 16)),
        "800 250": f"{800 * metre} {bore}",
        "500 250": f"{500 * metre} {bore}",
        "head 40 56": f"head {40 * flow} {56 * metre}",
        **{f"eff {x} ": f"eff {x * flow:.8f} " for x in (10, 40, 70)},
        "LPS": unit,
    }
    path = variant(tmp_path, replace=lines)
    evaluation = pumpsched.evaluate(path, ONE_PUMP)
    assert evaluation.cost == approx(BASE_COST, abs=0.01) and evaluation.feasible
    assert evaluation.to_dict()["units"]["pressure"] == ("psi" if us else "m")
    short = {"P1": [(0, 7)]}
    in_metric = broken(pumpsched.evaluate(BASE, short), "end_level")["T1"]
    found = pumpsched.evaluate(path, short)
    assert broken(found, "end_level")["T1"] == approx(in_metric * metre**3, rel=1e-3)
    assert not broken(found, "phantom_water")


@pytest.mark.parametrize(
    "data",
    [
        *(NAMED.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        NAMED.replace("\n", "\r\n").encode(),
        NAMED.replace("\n", "\r").encode(),
        NAMED.replace(" ", "\t").encode(),
        NAMED.replace("[END]\n", "").rstrip().encode(),
        NAMED.encode() + b"\x1a",
        NAMED.replace("[PIPES]", "[PIPES]\n;" + "long comment " * 200).encode(),
        codecs.BOM_UTF8 + NAMED[NAMED.index("[JUNCTIONS]") :].encode(),
        NAMED.lower().replace("estação", "Estação").encode(),
        NAMED.upper().replace("ESTAÇÃO", "Estação").encode(),
    ],
    ids=range(14),
)
def test_encodings_line_ends_and_letter_case(tmp_path, data):
    (path := tmp_path / "saved.inp").write_bytes(data)
    assert pumpsched.evaluate(path).cost == approx(BASE_COST, abs=0.01)
    evaluation = pumpsched.evaluate(path, {"Estação": [(1, 5), (9, 20)]})
    assert hours(replayed(evaluation), "Estação") == [(1, 5), (9, 20)]


def test_a_guessed_code_page_is_told_and_can_be_set(tmp_path):
    (path := tmp_path / "saved.inp").write_bytes(text_with(replace={"P1": "Łeba"}).encode("cp1250"))
    assert "set model.encoding" in pumpsched.evaluate(path).notes[0]
    evaluation = pumpsched.evaluate(path, model={"encoding": "cp1250"})
    assert list(evaluation.pumps.index) == ["Łeba"] and evaluation.notes == []


def test_an_id_with_a_space(tmp_path):
    quoted = {
        OWN_CONTROLS: "",
        "Pump P1 Efficiency eff\n": "",
        "HEAD head": "HEAD head ;" + " " * 9,
    }
    path = variant(tmp_path, replace=quoted | {"P1 R1": '"High lift pump" R1'})
    evaluation = pumpsched.evaluate(
        path, {"High lift pump": OWN_RUNS}, pumps={"*": {"drive_efficiency": 0.9}}
    )
    assert hours(replayed(evaluation), "High lift pump") == OWN_RUNS


def test_the_export_changes_only_what_it_must(tmp_path):
    text = text_with("[COORDINATES]\nJ1  1.50   2.50 ; the works\n").replace("\n", "\r\n")
    (path := tmp_path / "crlf.inp").write_bytes(text.encode())
    exported = pumpsched.evaluate(path, {"P1": [(1, 5)]}).to_inp().decode()
    before, after = (set(lines.split("\r\n")) for lines in (text, exported))
    assert before - after == set(OWN_CONTROLS.splitlines())
    assert all(line.startswith((";", " LINK P1")) for line in after - before)


@pytest.mark.parametrize(
    "added",
    [
        "[LEAKAGE]\nL2 5 1\n",
        "[OPTIONS]\nBackflow Allowed No\n",
        "[CONTROLS]\nLINK P1 CLOSED IF NODE T1 ABOVE 4 DISABLED\n",
    ],
)
def test_files_that_need_epanet_2_3(tmp_path, added):
    path = variant(tmp_path, added)
    evaluation = pumpsched.evaluate(path)
    assert evaluation.cost == approx(replay(path, version="2.3").cost)
    assert "This run uses EPANET 2.3." in evaluation.notes
    replayed(search(path, evaluations=40), "2.3")


def test_water_withheld_under_pressure_driven_demand_is_no_saving(tmp_path):
    path = variant(tmp_path, "[OPTIONS]\nDemand Model PDA\nRequired Pressure 42\n")
    starved = pumpsched.evaluate(path, {"P1": [(10, 24)]})
    lowest = replayed(starved).pressures["J2"].min()
    assert broken(starved, "min_pressure") == {"J2": approx(42 - lowest)}
    assert not replayed(starved).warnings
    assert not broken(pumpsched.evaluate(path, {"P1": [(0, 24)]}), "min_pressure")


def test_a_constant_power_pump(tmp_path):
    path = variant(tmp_path, replace={"HEAD head": "POWER 22"})
    assert search(path).feasible
    with pytest.raises(InputError, match="constant-power"):
        search(path, pumps={"P1": {"speed": [0.7, 1]}})


@pytest.mark.parametrize(
    "added",
    [
        "[OPTIONS]\nHydraulics Save {}\n",
        "[OPTIONS]\nHydraulics Use {}\n",
        '[options]x\n"hydr" save {}\n',
        "[REPORT]\nFile {}\n",
        "[OPTIONS]\n" + " " * 1023 + "Hydraulics Save {}\n",
        "[OPTIONS]\nMap {}\n[BACKDROP]\nFile {}\n",
    ],
    ids=range(6),
)
def test_a_file_cannot_make_epanet_touch_another(tmp_path, monkeypatch, added):
    monkeypatch.chdir(tmp_path)
    (other := tmp_path / "other.txt").write_text("mine")
    path = variant(tmp_path, added.replace("{}", other.name))
    assert pumpsched.evaluate(path, ONE_PUMP).cost == approx(BASE_COST, abs=0.01)
    with suppress(InputError):  # WNTR rejects some of them
        search(path, evaluations=1, simulator="wntr")
    assert other.read_text() == "mine" and set(tmp_path.iterdir()) == {other, path}


@pytest.mark.parametrize(
    "data, message",
    [
        (b"", "not an EPANET .inp file"),
        (b"pump,start,end\n", "not an EPANET .inp file"),
        (bytes(range(256)) * 4, "not a text file"),
        (text_with(replace={"L2 T1 J2": "L2 T1 J9"}).encode(), "line 16: Error 203.*J9"),
        (text_with("[JUNCTIONS]\nJ9 0 0\n").encode(), "unconnected node.*J9"),
        (text_with("[PATTERNS]\nprice inf\n").encode(), "a price of pump P1 is inf"),
    ],
    ids=range(6),
)
def test_broken_files(tmp_path, data, message):
    (path := tmp_path / "broken.inp").write_bytes(data)
    with pytest.raises(InputError, match=f"(?s)broken.inp.*{message}"):
        pumpsched.inspect(path)


def test_a_file_over_the_size_limit_is_refused(monkeypatch):
    monkeypatch.setattr(document, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        pumpsched.inspect(BASE)
