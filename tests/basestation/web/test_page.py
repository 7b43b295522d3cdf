"""What the page promises whatever happens, in a real browser."""

import contextlib
import functools
import http.server
import threading

import pytest
from playwright.sync_api import expect

from smokehawk_shared.command import SetPumps
from smokehawk_simulator.faults import inject

FIRST_SCREEN = (
    "#excess, #trend, #mce, #mce-scale, #factors, .pump :is(button, .pump-state, .figures), "
    "#command, #forecast-verdict, #link, #battery, #flight-time, #plots, #track, "
    "#actions > :not(#test-flows)"
)
LIVE_VALUES = (
    "#excess, #mce, #factors .value, .lane .value, .pump .figures b, #battery, #sample-mce"
)


@pytest.fixture
def sampling(site):
    site.run(100)
    site.stack.station.submit(SetPumps.all(True))
    site.run(20)
    return site


def module(page, name, script):
    return page.evaluate(f"async () => ({script})(await import('./static/core/{name}.js'))")


def contrast(first, second):
    """WCAG 2's ratio, of two #rrggbb colours."""

    def luminance(colour):
        channels = [value / 255 for value in bytes.fromhex(colour[1:])]
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
        return sum(w * c for w, c in zip((0.2126, 0.7152, 0.0722), linear, strict=True)) + 0.05

    return max(map(luminance, (first, second))) / min(map(luminance, (first, second)))


def test_the_layout_fits_a_laptop_and_a_phone_in_both_themes(sampling, visit):
    page = visit(sampling)
    for height in (768, 650):  # the screen, and what a browser's bars leave of it
        page.set_viewport_size({"width": 1366, "height": height})
        for part in page.locator(FIRST_SCREEN).all():
            expect(part).to_be_in_viewport(ratio=0.99)
    largest = page.evaluate("""() => [...document.querySelectorAll("body *")]
        .map((part) => [parseFloat(getComputedStyle(part).fontSize), part.id])
        .sort((a, b) => b[0] - a[0])[0][1]""")
    assert largest == "excess"

    cards = set()
    for _ in ("light", "dark"):
        colour = functools.partial(
            page.evaluate, "(name) => getComputedStyle(document.body).getPropertyValue(name)"
        )
        cards.add(colour("--card"))
        for text in ("--ink", "--soft", "--good", "--caution", "--bad", "--accent"):
            assert min(contrast(colour(text), colour(on)) for on in ("--card", "--page")) >= 7
        page.get_by_role("button", name="Dark theme").press("Space")
    assert len(cards) == 2

    page.set_viewport_size({"width": 360, "height": 640})
    page.evaluate("scrollTo(0, 0)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    for part in page.locator("#excess, #mce, #link, .both button").all():
        expect(part).to_be_in_viewport(ratio=0.99)
    assert all(b.bounding_box()["height"] >= 44 for b in page.locator(".pump button").all())


def test_each_value_goes_stale_by_itself_even_with_the_server_down(sampling, visit):
    page = visit(sampling, before=lambda page: page.clock.install())
    stale = page.locator("[data-stale]")
    expect(page.locator("#plume")).to_have_text("In plume")
    expect(stale).to_have_count(0)

    inject(sampling.stack, "bc-missing")
    sampling.run(20)
    expect(page.locator(".lane", has_text="BC")).to_contain_text("s old")
    expect(page.locator(".lane [data-stale]")).to_have_count(1)
    expect(page.locator("#alarm-text")).to_contain_text("Black-carbon sensor is not answering")

    sampling.dashboard.stop()
    page.clock.fast_forward(7000)
    expect(page.locator("#alarm-text")).to_have_text("The base station is not answering.")
    expect(page.locator("#plume")).to_be_empty()
    expect(page.locator("#filter-state")).to_contain_text("Was on")
    expect(page.locator(f":is({LIVE_VALUES}):not([data-stale], [data-missing])")).to_have_count(0)


def test_a_clipped_co_channel_gives_bounds_and_an_alarm(sampling, visit):
    sampling.air.co2_ppm, sampling.air.co_ppm = 4000, 600  # the same fire, ten times as thick
    sampling.run(60)
    page = visit(sampling)
    expect(page.locator("#alarm-text")).to_contain_text("CO is beyond its range")
    expect(page.locator("#mce")).to_contain_text("≤")
    expect(page.locator("#sample-mce")).to_contain_text("≤")
    expect(page.locator("#factors tr:nth-child(2) .value")).to_contain_text("≥")


def test_the_page_cannot_reach_another_site_nor_another_site_the_base(sampling, browser):
    asked = []

    class OtherSite(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

    with (
        http.server.ThreadingHTTPServer(("127.0.0.1", 0), OtherSite) as other,
        contextlib.closing(browser.new_page()) as page,
    ):
        threading.Thread(target=other.serve_forever, args=(0.01,), daemon=True).start()
        other_url = f"http://127.0.0.1:{other.server_port}/"
        fetch = "([url, init]) => fetch(url, {mode: 'no-cors', ...init}).then(() => 1, () => 0)"
        page.goto(sampling.url)
        assert page.evaluate(fetch, [other_url, {}]) == 0
        assert not asked
        page.goto(other_url)
        shutdown = {"method": "POST", "body": '{"command": "shutdown"}'}
        page.evaluate(fetch, [f"{sampling.url}api/v1/commands", shutdown])
        other.shutdown()
    assert "shutdown" not in [logged["command"] for logged in sampling.logged("command")]


def test_the_page_holds_no_more_after_many_flights_than_after_one(sampling, visit):
    page = visit(sampling)
    held = []
    for number in range(2, 8):
        inject(sampling.stack, "payload-reboot")
        sampling.run(70.5)
        expect(page.locator("#flight-name")).to_have_text(f"Flight {number}")
        expect(page.locator("#flight-time")).to_contain_text("1:0")
        sent_s = sampling.state()["sent_s"]  # made after the last record, unlike some before it
        while module(page, "feed", "({ feed }) => feed.state.sent_s") < sent_s:
            page.wait_for_timeout(50)
        rows = module(page, "feed", "({ feed }) => feed.rows.length")
        assert rows == pytest.approx(61, abs=1)
        held.append(page.locator("#screen *").count())
    assert len(set(held)) == 1
    twelve_hours = """({ merge }) => {
        const rows = [];
        for (let second = 0; second < 43200; second++) merge(rows, { time_s: [second] }, 7200);
        return [rows.length, rows[0].time_s];
    }"""
    assert module(page, "rows", twelve_hours) == [7200, 36000]


def test_thinning_keeps_peaks_and_gaps(site, visit):
    runs = module(
        visit(site),
        "rows",
        """({ thinned }) => thinned(
            Array.from({ length: 1000 }, (_, s) => ({ time_s: s, v: { 123: 900, 777: -5 }[s] ?? 1 }))
                .filter((row) => row.time_s !== 500),
            "v",
            100,
        )""",  # noqa: E501
    )
    before, after = runs
    assert {"time_s": 123, "v": 900} in before
    assert {"time_s": 777, "v": -5} in after
    assert len(before) + len(after) <= 20


def test_an_alarm_beeps_and_the_tone_follows_the_plume(site, visit):
    record_sound = """
        window.heard = { beeps: 0, pitch: 0 };
        const { start } = OscillatorNode.prototype, { setTargetAtTime } = AudioParam.prototype;
        OscillatorNode.prototype.start = function (...args) {
            heard.beeps += this.type === "square";
            start.apply(this, args);
        };
        AudioParam.prototype.setTargetAtTime = function (value, ...args) {
            if (value > 20) heard.pitch = value;
            setTargetAtTime.call(this, value, ...args);
        };"""
    site.run(30)
    page = visit(site, before=lambda page: page.add_init_script(record_sound))
    page.get_by_role("button", name="CO₂ tone").click()
    assert page.evaluate("heard") == {"beeps": 0, "pitch": 0}
    site.run(14)
    page.wait_for_function("() => heard.pitch > 0")
    at_the_edge = page.evaluate("heard.pitch")
    site.run(60)
    page.wait_for_function(f"() => heard.pitch > {at_the_edge} * 1.1")
    page.get_by_role("button", name="Alarm sound").click()
    beeps = page.evaluate("heard.beeps")
    inject(site.stack, "battery-low")
    site.run(30)
    page.wait_for_function(f"() => heard.beeps > {beeps}")


def test_a_payload_that_wakes_in_smoke_is_not_said_to_be_in_clean_air(site, visit):
    site.run(50)
    inject(site.stack, "payload-reboot")
    site.run(90)
    page = visit(site)
    expect(page.locator("#background")).to_contain_text("in doubt")
    expect(page.locator("#plume")).to_have_text("")
