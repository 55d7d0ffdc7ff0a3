"""The whole flow in Chromium, against a real `pumpsched serve`."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

import pumpsched
from tests.web.support import BASE, BASE_PATH

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
pytest.importorskip("flask", reason="the web extra is not installed")
expect = playwright.expect

NAMES = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, NAMES)), None)
PATIENCE_MS = 90_000
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="no Chromium on PATH")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    server = subprocess.Popen(
        [sys.executable, "-m", "pumpsched", "serve", "--port", "0", "--folder", "runs"],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder), "PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.PIPE,
        text=True,
    )
    with server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        expect.set_options(timeout=PATIENCE_MS)
        yield driver.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-background-networking"]
        )


@pytest.fixture
def new_tab(browser, address):
    """Opens tabs, and fails the test on a script error or a request to anywhere else."""
    faults = []

    def open_tab():
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda m: "Content Security" in m.text and faults.append(m.text))
        page.on("request", lambda r: r.url.startswith(address) or faults.append(r.url))
        page.goto(address)
        return page

    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE_MS)
        yield open_tab
    assert not faults


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def drop(page, data, name):
    script = """([text, name]) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([text], name));
        return transfer;
    }"""
    transfer = page.evaluate_handle(script, [data.decode(), name])
    page.wait_for_load_state()
    page.dispatch_event("#drop", "drop", {"dataTransfer": transfer})


def search(page, evaluations):
    page.get_by_label("Algorithm", exact=True).select_option("sea")
    page.get_by_label("Evaluations").fill(str(evaluations))
    press(page, "Find the cheapest schedule")


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).first.click()
    return started.value.path()


def cost_shown(page):
    card = page.locator(".card", has_text=re.compile(r"^\s*(Today.s cost|Cost)")).first
    return float(card.locator("b").inner_text().split()[0].replace(",", ""))


def test_from_a_bad_upload_to_an_edited_schedule(new_tab, tmp_path):
    page = new_tab()
    broken = BASE.replace(b"L1 J1 T1", b"L1 J9 T1")
    page.set_input_files("#drop input", {"name": "bad.inp", "mimeType": "", "buffer": broken})
    expect(page.get_by_role("alert")).to_contain_text(re.compile("bad.inp.*line 15.*J9", re.S))

    drop(page, BASE, "base.inp")
    expect(page.locator(".map .textpoint")).to_have_text(["T1", "P1"])
    own = pumpsched.evaluate(BASE_PATH)
    assert cost_shown(page) == round(own.cost, 2)

    page.get_by_label("Edit the periods").check()
    page.get_by_label("Periods and prices").fill("22:00-07:00 0.5")
    press(page, "Update today's cost")
    expect(page.get_by_role("alert")).to_contain_text("no price from 07:00 to 22:00")
    page.get_by_label("Periods and prices").fill("00:00-24:00 0.5")
    press(page, "Update today's cost")
    expect(page.locator("#today")).to_have_text(f"{own.energy_kwh / 2:.2f}")

    page.wait_for_load_state()
    page.get_by_label("P1 unavailable").fill("10:00-12:00")
    page.reload()
    expect(page.get_by_label("P1 unavailable")).to_have_value("10:00-12:00")
    (tmp_path / "prices.csv").write_text("time,price (EUR/kWh)\n00:00,0.05\n08:00,0.2\n")
    page.get_by_label("Upload prices").check()
    page.get_by_label("File of prices").set_input_files(tmp_path / "prices.csv")
    page.get_by_label("T1 level at the start").fill("3.5")
    search(page, 300)
    expect(page.locator(".verdict")).to_contain_text("Verified")
    expect(page.locator(".card").first).to_contain_text(re.compile("Net (saving|extra cost)", re.I))
    expect(page.locator(".plot .cartesianlayer").first).to_be_attached()
    expect(page.locator(".plot:not(:has(.cartesianlayer))")).to_have_count(0)

    found = cost_shown(page)
    result = json.loads(download(page, "result.json").read_bytes())
    assert (round(result["cost"], 2), result["tanks"][0]["start"]) == (found, 3.5)
    shutil.copy(download(page, "schedule.inp"), tmp_path / "schedule.inp")
    assert pumpsched.evaluate(tmp_path / "schedule.inp").cost == pytest.approx(result["cost"])
    assert download(page, "schedule.csv").read_text("utf-8-sig").startswith("pump,start,end")
    assert "Pump schedule for base" in download(page, "report.html").read_text("utf-8")
    assert download(page, "config.zip").read_bytes().startswith(b"PK")

    press(page, "EPANET's report")
    expect(page.locator("#energy")).to_contain_text(re.compile(rf"Total Cost: +{found:.2f}"))

    page.get_by_role("link", name="Edit by hand").click()
    page.wait_for_url("**/edit")
    page.get_by_label("P1").fill("10:00-11:00")
    page.get_by_label("P1").press("Enter")
    expect(page.locator("#change")).to_contain_text("less than the schedule that was found")
    expect(page.locator(".verdict")).to_contain_text("P1 runs for 1 h while it is unavailable")
    assert cost_shown(page) < found


def test_a_mistake_is_marked_and_a_plan_is_renewed_from_a_historians_file(new_tab, tmp_path):
    page = new_tab()
    drop(page, BASE, "base.inp")
    expect(page.get_by_label("Shortest run")).to_have_attribute("placeholder", "0.5")
    page.get_by_label("Switch only every").fill("15")
    page.get_by_label("Evaluations").fill("20")
    page.get_by_label("P1 unavailable").fill("noon")
    press(page, "Find the cheapest schedule")
    expect(page.get_by_role("alert")).to_contain_text("Pump P1, unavailable: 'noon'")
    expect(page.get_by_label("P1 unavailable")).to_be_focused()
    page.get_by_label("P1 unavailable").fill("10:00-14:00")
    press(page, "Find the cheapest schedule")
    page.get_by_role("link", name="Replan").click()

    (tmp_path / "scada.csv").write_text("Time,T1 level (m)\n2026-07-14 09:30,3.25\n")
    page.get_by_label("Measured levels").set_input_files(tmp_path / "scada.csv")
    press(page, "Replan from here")
    expect(page.locator(".heading")).to_contain_text("24 h from 09:30")
    result = json.loads(download(page, "result.json").read_bytes())
    assert (result["tanks"][0]["start"], result["config"]["preset"]) == (3.25, "operator")
    assert result["config"]["schedule_step"] == "15min"
    assert result["config"]["pumps"]["P1"]["unavailable"] == ["10:00-14:00"]


def test_an_old_address_is_explained(new_tab, address):
    page = new_tab()
    page.goto(f"{address}tasks/0123")
    expect(page.locator(".message")).to_contain_text("may have been deleted")


def test_a_run_survives_a_reload_another_tab_and_a_cancel(new_tab):
    page, other = new_tab(), new_tab()
    press(page, "ada")
    page.wait_for_url("**/tasks/*")
    name = "<img/src/onerror=alert(1)>"
    drop(other, BASE.replace(b"P1", name.encode()), "odd.inp")
    expect(other.locator(".map .textpoint")).to_have_text(["T1", name])

    search(page, 99_999_999)
    expect(page.locator("#best")).to_have_text(re.compile(r"\d"))
    search(other, 100)
    expect(other.locator(".ytick text").first).to_have_text(name)

    page.reload()
    expect(page.locator("#convergence .trace").first).to_be_attached()
    simulated = int(page.locator("#evaluations").inner_text().replace(",", ""))
    press(page, "Stop and keep the best")
    expect(page.locator(".heading")).to_contain_text("stopped early")
    result = json.loads(download(page, "result.json").read_bytes())
    assert (result["network"], result["stopped"]) == ("ada", "interrupted")
    assert result["evaluations"] >= simulated > 0
    assert result["cost"] == pytest.approx(result["convergence"][-1]["cost"], rel=1e-3)
    expect(page.locator(".notes")).to_contain_text("stand-in")
    expect(other.locator("h1")).to_have_text("Pump schedule for odd.inp")
