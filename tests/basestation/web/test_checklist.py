"""docs/checklist.md, followed to the letter in a real browser."""

import csv
import re
import zipfile
from pathlib import Path

from playwright.sync_api import expect
from pytest import approx

import smokehawk
from tests.basestation.sample_record.burn_day import OC_G_PER_KG, Plumes, Truth, seconds_without_co2

CHECKLIST = Path(__file__).parents[3] / "docs" / "checklist.md"
NOTES = "=1+1 <img src=x onerror=a()>"


class Operator:
    """Can press only the control that the checklist names next, in bold."""

    def __init__(self, site, page):
        self.site, self.page, self.due = site, page, []

    def turn_to(self, heading):
        assert not self.due
        section = CHECKLIST.read_text("utf-8").split(f"## {heading}\n")[1].split("\n## ")[0]
        self.due = re.findall(r"\*\*(.+?)\*\*", " ".join(section.split()))

    def press(self, name):
        assert name == self.due.pop(0)
        words = re.compile(f"^{name}( .*)?$" if name == "Preflight" else f"^{name}$")
        self.page.locator("button:visible").filter(has_text=words).last.click()

    def order(self, name):
        with self.page.expect_response(lambda response: response.request.method == "POST"):
            self.press(name)
        self.site.run(2)
        expect(self.page.locator("#command")).to_contain_text("confirmed")

    def answer(self, label):
        self.page.locator("#question").get_by_role("button", name=label).click()

    def type(self, **fields):
        for name, text in fields.items():
            self.page.locator(f"dialog[open] [name={name}]").fill(text)

    def fly(self, seconds, ppm):
        self.site.air.fly_into(self.site.stack.now, ppm)
        self.site.run(seconds)

    def flight(self, typed, label, in_smoke):
        site, page = self.site, self.page
        self.turn_to("Each flight")
        self.press("Sample IDs")
        self.type(filter_id=typed, tube_id=f"T{label}")
        self.order("Send IDs")
        self.press("Preflight")
        expect(page.locator("#preflight")).not_to_contain_text("no-go")
        page.keyboard.press("Escape")
        self.order("Start both")
        site.run(4)
        self.order("Stop both")
        site.run(15)
        self.order("Mark background")
        self.order("Start both")
        in_smoke()
        self.fly(0, 0)
        self.order("Stop both")
        site.run(90)  # the CO cell is slow to clear
        site.state()
        expect(page.locator("#plume")).to_have_text("Clean air")
        self.order("Mark background")
        expect(page.locator("#link")).not_to_contain_text("filling")
        expect(page.locator("#question")).to_be_hidden()
        self.press("Shut down")
        self.order("Shut down payload")
        site.run(10)
        expect(page.locator("#samples .name").last).to_have_text(typed)
        self.press("Edit")
        self.type(filter_id=label, fuel="piñon", burn_unit="Cañón 3", notes=NOTES)
        self.press("Save")
        page.locator("dialog[open]").wait_for(state="hidden")
        expect(page.locator("#day-status")).to_contain_text("Saved. Updating")
        site.run(1)
        expect(page.locator("#samples tr").last).to_contain_text("piñon")


def test_a_burn_day_by_the_checklist(make_site, visit, tmp_path):
    site = make_site(air=Plumes())
    truth = Truth(site.stack, site.air)
    site.run(20)
    page = visit(site)
    operator = Operator(site, page)
    operator.turn_to("On arrival")
    operator.press("Preflight")
    assert operator.due.pop(0) == "Set base clock from this device"  # this base's clock is right
    expect(page.get_by_role("button", name="Set base clock from this device")).to_be_visible()
    page.keyboard.press("Escape")
    operator.press("Alarm sound")

    def with_a_restart():
        operator.fly(40, 300)
        operator.fly(0, 0)
        site.stack.cut_payload_power(5)
        site.run(45 + seconds_without_co2(5))
        operator.answer("Carry on with F1")
        expect(page.locator('[aria-label="Start both pumps"]')).to_have_attribute(
            "aria-busy", "true"
        )
        operator.fly(3, 0)
        operator.fly(40, 900)

    truth.loaded = "F1"
    operator.flight("F1", "F1", with_a_restart)
    site.stack.cut_payload_power(5)
    site.run(25 + seconds_without_co2(5))
    truth.loaded = "Fé2"
    operator.flight("F22", "Fé2", lambda: operator.fly(50, 600))

    operator.turn_to("Before you leave")
    operator.press("Add blank")
    operator.type(filter_id="B1")
    operator.press("Save")
    page.locator("dialog[open]").wait_for(state="hidden")  # "Saved" still stands from before
    expect(page.locator("#day-status")).to_contain_text("Saved. Updating")
    site.run(1)
    expect(page.locator("#samples .name")).to_have_text(["F1", "Fé2", "B1"])
    expect(page.locator("#samples")).to_contain_text(NOTES)
    with page.expect_download(timeout=120_000) as download:
        operator.press("Download the day")
    assert not operator.due

    zipfile.ZipFile(download.value.path()).extractall(day := tmp_path / "day")
    assert (day / "samples.csv").read_bytes().startswith(b"\xef\xbb\xbfid,")
    rows = list(csv.DictReader((day / "samples.csv").read_text("utf-8-sig").splitlines()))
    assert [row["id"] for row in rows] == ["F1", "F1", "Fé2", "B1"]
    assert (rows[0]["burn_unit"], rows[0]["notes"]) == ("Cañón 3", f"'{NOTES}")
    report = (day / "report.html").read_text("utf-8")
    assert "Sample F22: filter ID “F22” → “Fé2”" in report
    assert "Sample F1, continued" in report
    assert "<img src=x" not in report
    lab = truth.lab_sheet(tmp_path / "lab.csv", ["B1"])
    found = smokehawk.analyze(day / "logs", samples=day / "samples.csv", lab=lab).samples
    assert list(found["ef_oc_g_per_kg"][:2]) == approx([OC_G_PER_KG] * 2, rel=0.03)
    assert list(found["notes"][:2]) == [NOTES] * 2
