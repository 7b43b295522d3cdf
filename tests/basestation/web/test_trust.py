"""What the page shows and sends when the day goes wrong."""

import re

import pytest

from smokehawk_shared.command import SetPumps
from smokehawk_shared.settings import changed
from smokehawk_simulator.faults import inject


def expect(locator):
    from playwright.sync_api import expect

    return expect(locator)


def test_stop_gets_through_from_the_seventh_tab_with_alarm_sound_on(site, visit):
    site.stack.station.submit(SetPumps.all(True))
    site.run(5)
    page = visit(site)
    page.locator("#alarm-sound").click()
    for _ in range(6):
        page = page.context.new_page()
        page.goto(site.url)
        expect(page.locator("#filter-state")).to_contain_text("On")
    page.get_by_label("Stop both pumps").click()
    site.state(lambda state: state["commands"][-1]["text"] == "Stop both pumps")
    site.run(2)
    assert site.stack.bench.pumps_on == (False, False)


def test_the_operator_switches_to_a_spare_and_back_and_the_view_is_whole(site, visit):
    site.run(20)
    flying, spare = site.stack.payload.boot, site.stack.switch_on_spare()
    site.run(10)
    page = visit(site)
    expect(page.locator("#alarm-text")).to_contain_text("Two payloads")
    # Backfill is slow while two payloads share the channel.
    for boot, seconds in ((spare.daemon.boot, 5), (flying, 11)):
        page.locator("#switch-payload").click()
        page.locator("#confirm-yes").click()
        expect(page.locator("#command")).to_contain_text("Switch payload: confirmed")
        site.run(seconds)
        site.state(lambda state, boot=boot: state["flight"]["boot"] == boot)
        expect(page.locator("#flight-time")).to_have_text(
            f"0:{site.stack.station.status().now_ms // 1000}"
        )
    rows = next(data for name, data in site.events() if name == "rows")
    assert rows["columns"]["time_s"] == pytest.approx(range(46), abs=0.1)
    assert site.ask("payload", {"boot": 7}).status == 400


def test_the_alarm_for_a_spare_can_be_read_on_a_phone(site, visit):
    site.run(3)
    site.stack.switch_on_spare()
    site.run(5)
    text = visit(site, width=360, height=740).locator("#alarm-text")
    expect(text).to_contain_text("Two payloads")
    assert text.evaluate("text => text.scrollHeight - text.clientHeight") <= 1


def test_a_restart_in_mid_sample_is_on_the_alarm_bar(site):
    site.stack.station.submit(SetPumps.all(True))
    site.run(10)
    inject(site.stack, "payload-crash")
    site.run(8)
    (alarm,) = site.state(lambda state: state["alarms"])["alarms"]
    assert (alarm["cause"], alarm["active"]) == ("stopped_restart", True)


def test_preflight_says_whose_disk_each_line_is_about(site):
    site.run(5)
    inject(site.stack, "card-full")
    site.run(3)
    checks = site.state(lambda state: "log_fault" in state["flags"])["preflight"]
    disks = {c["name"]: c["state"] for c in checks if "disk" in c["name"].lower()}
    assert disks == {"Payload disk": "no-go", "Base disks": "go"}


def test_the_payloads_settings_are_used_and_a_difference_shows_in_preflight(site):
    def rig_line(state):
        return next(check for check in state["preflight"] if check["name"] == "Rig files")

    site.run(5)
    assert rig_line(site.state(lambda state: state["values"]))["state"] == "go"
    science = {"carbon_fraction": 0.4, "flow_reference_c": 0}
    site.stack.on_board.rig = changed(site.rig, "science", **science)
    inject(site.stack, "payload-crash")  # a new start, with the analyser still warm
    site.run(45)
    site.stack.station.submit(SetPumps.all(True))
    site.run(61)
    state = site.state(lambda state: state["sample"] and state["sample"]["duration_s"] >= 60)
    assert (
        rig_line(state)["finding"]
        == "they differ in science.carbon_fraction, science.flow_reference_c"
    )
    assert state["sample"]["filter"]["volume_l"] == pytest.approx(4 * 298.15 / 273.15, rel=0.02)
    # 400 g of carbon a kg × 44.009 / 12.011 × an MCE of 0.8696
    assert state["sample"]["ef_g_per_kg"]["co2"] == pytest.approx(1274.5, rel=0.015)


def test_the_page_takes_its_traces_and_its_trigger_from_the_payloads_rig(site, visit):
    site.run(3)
    page = visit(site)
    expect(page.locator("#trigger")).to_have_attribute("title", re.compile("above 50 ppm"))
    rig = changed(changed(site.rig, "trigger", threshold_ppm=80), "bc", mode="off")
    site.stack.on_board.rig = rig
    inject(site.stack, "payload-reboot")
    site.run(15)
    expect(page.locator("#trigger")).to_have_attribute("title", re.compile("above 80 ppm"))
    about = next(data for name, data in site.events() if name == "about")
    assert not next(c["fitted"] for c in about["channels"] if c["name"] == "bc_ug_m3")


def test_a_stop_passes_the_limit_on_requests(site):
    def press(on):
        return site.ask("commands", {"command": "set_pumps", "args": {"filter_on": on}}).status

    assert 429 in (press(True) for _ in range(1000))
    assert [press(False) for _ in range(20)] == [202] * 20
