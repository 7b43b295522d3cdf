"""The page of a base with two rigs, in a real browser."""

import re
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from smokehawk_basestation.web.state import LiveState
from smokehawk_shared.command import SetPumps
from smokehawk_simulator.faults import inject
from tests.basestation.web.test_page import FIRST_SCREEN, contrast
from tests.basestation.web.two_rigs import TwoRigs

COUNT_BEEPS = """
    window.beeps = 0;
    const { start } = OscillatorNode.prototype;
    OscillatorNode.prototype.start = function (...args) {
        beeps += this.type === "square";
        start.apply(this, args);
    };"""


@pytest.fixture
def site(tmp_path):
    site = TwoRigs(tmp_path)
    site.run(70)
    yield site
    site.close()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def expect_to_command(page, name):
    expect(page).to_have_title(re.compile(f"{name} · Smokehawk"))
    for part in ("#rigs [aria-current] strong", "#pumps .rig-tag", "#actions .rig-tag"):
        expect(page.locator(part)).to_have_text(name)


@pytest.fixture
def demo():
    words = [
        "demo",
        "--preset",
        "full",
        "--preset",
        "ground",
        "--port",
        "0",
        "--speed",
        "4",
        "--no-browser",
    ]
    command = [sys.executable, "-m", "smokehawk", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        yield SimpleNamespace(url=process.stdout.readline().strip())
        process.terminate()
    assert process.returncode == 0


def test_the_demo_s_drone_and_ground_rig_are_each_started_and_stopped(demo, visit):
    page = visit(demo)
    glance = page.locator("a.rig .pumps")
    expect_to_command(page, "Drone")
    press(page, "Start both pumps")
    expect(page.locator("#filter-state")).to_have_text("● On")
    expect(glance).to_have_text("○ Off, 6 fresh")

    page.locator("a.rig").click()
    expect_to_command(page, "Ground")
    expect(page.locator("#sequence-state")).to_have_text("○ Off, 6 fresh")
    press(page, "Start sequence")
    expect(page.locator("#sequence-state")).to_have_text("● 1 open")
    expect(glance).to_have_text("● Filter, tube on")

    page.locator("a.rig").click()
    expect_to_command(page, "Drone")
    expect(page.locator("#samples .rig-name")).to_have_text(["Drone", "Ground"])
    press(page, "Stop both pumps")
    expect(page.locator("#filter-state")).to_have_text("○ Off")
    expect(glance).to_have_text("● Channel 1 open")

    page.locator("a.rig").click()
    expect_to_command(page, "Ground")
    press(page, "Stop the pump")
    expect(page.locator("#sequence-state")).to_have_text("○ Off, 5 fresh")
    expect(glance).to_have_text("○ Pumps off")


def test_a_page_commands_its_own_rig_also_while_it_turns_to_another(site, visit):
    site.stack.station.submit(SetPumps({"tube": True}))
    site.run(3)
    page = visit(site)
    expect_to_command(page, "Drone")
    expect(page.locator("a.rig b")).to_have_text(
        [re.compile(r"^(99\d|100\d)$"), re.compile(r"^0.95")]
    )
    expect(page.locator("a.rig .pumps")).to_have_text("○ Pumps off")

    # The browser stays on a page whose link gets no content, as it does while the Wi-Fi stalls.
    page.route("**/rigs/2/", lambda route: route.fulfill(status=204), times=1)
    page.locator("a.rig").click()
    expect(page.locator("dialog[open]")).to_contain_text("Opening Ground")
    start = page.locator('.both [data-on="true"]').bounding_box()
    page.mouse.click(start["x"] + 5, start["y"] + 5)
    page.keyboard.press("n")
    expect(page.locator("dialog[open]")).to_have_count(1)
    with page.expect_response("**/rigs/1/api/v1/commands"):
        press(page, "Stop pumps: Drone")
    site.run(3)
    assert [one.command for one in site.stack.station.commands()][-2:] == [
        SetPumps({"tube": True}),
        SetPumps.all(False),
    ]
    press(page, "Stay here")

    with page.context.expect_page() as opened:
        page.locator("a.rig").click(modifiers=["Control"])
    tab = opened.value
    tab.bring_to_front()
    expect_to_command(tab, "Ground")
    with tab.expect_response("**/commands"):
        press(tab, "Start filter pump")
    site.run(30)
    assert (site.stack.bench.pumps_on, site.second.bench.pumps_on) == ((False,) * 2, (True, False))
    expect(tab.locator("#command")).to_contain_text("Ground: Start filter pump: confirmed")
    tab.close()
    expect_to_command(page, "Drone")
    expect(page.locator("a.rig .pumps")).to_have_text("● Filter on")

    expect(page.locator("#samples .rig-name")).to_have_text(["Drone", "Ground"])
    page.get_by_role("button", name="Ground: Edit").click()
    expect(page.locator("dialog[open] .rig-tag")).to_have_text("Ground")
    page.locator("dialog[open] [name=filter_id]").fill("G1")
    with page.expect_response("**/rigs/2/api/v1/corrections"):
        press(page, "Save")
    site.run(1)
    expect(page.locator("#samples .name").last).to_have_text("G1")
    press(page, "Add blank")
    expect(page.locator("dialog[open] .rig-tag")).to_have_text("Drone")


def test_the_other_rig_s_alarms_are_seen_and_heard_whatever_becomes_of_this_one(
    site, visit, monkeypatch
):
    page = visit(site, before=lambda page: page.add_init_script(COUNT_BEEPS))
    press(page, "Alarm sound")
    refresh, released = LiveState.refresh, threading.Event()

    def first_hangs(self, *args):
        if self._station is site.stack.station:
            released.wait()
        return refresh(self, *args)

    monkeypatch.setattr(LiveState, "refresh", first_hangs)
    try:
        expect(page.locator("#alarm-text")).to_contain_text("Drone: The base station is not")
        page.keyboard.press("a")
        expect(page).to_have_title("Drone · Smokehawk")
        beeps = page.evaluate("beeps")
        inject(site.second, "battery-low")
        site.run(30)
        expect(page.locator("#alarm-text")).to_contain_text("Ground: Payload battery is low")
        expect(page.locator("a.rig .alarm")).to_contain_text("battery is low")
        page.wait_for_function(f"() => beeps > {beeps}")
        with page.expect_response("**/rigs/2/api/v1/acknowledgements"):
            page.keyboard.press("a")
        expect(page.locator("#acknowledge")).to_be_hidden()
    finally:
        released.set()

    site.second.cut_payload_power(600)
    site.run(15)
    expect(page.locator("#alarm-text")).to_have_text("Ground: Link lost.")
    expect(page.locator("a.rig .pumps")).to_have_text("? Was off")
    expect(page.locator("a.rig b[data-stale]")).to_have_count(2)


def test_both_rigs_fit_a_laptop_and_a_phone_always_shows_whose_page_it_is(site, visit):
    page = visit(site)
    for height in (768, 650):
        page.set_viewport_size({"width": 1366, "height": height})
        for part in page.locator(f"{FIRST_SCREEN}, .rig > *").filter(visible=True).all():
            expect(part).to_be_in_viewport(ratio=0.99)
    for width in (1150, 720, 390):
        page.set_viewport_size({"width": width, "height": 844})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.locator("#actions").evaluate("(row) => row.scrollWidth <= row.clientWidth")
    page.locator("#journal-card").scroll_into_view_if_needed()
    for part in page.locator(".rig > *").filter(visible=True).all():
        expect(part).to_be_in_viewport(ratio=0.99)
    colour = "(part, name) => getComputedStyle(part).getPropertyValue(name)"
    for _ in ("light", "dark"):
        for tab in page.locator(".rig").all():
            assert contrast(tab.evaluate(colour, "--rig"), tab.evaluate(colour, "--card")) >= 7
        press(page, "Dark theme")
