"""The ground platform's analysers on the page."""

import pytest
from playwright.sync_api import expect

from smokehawk_shared.command import SetPumps
from tests.airborne.flying import ScriptedAir


def from_40_s(clean, excess):
    return lambda time_s: clean + excess * (time_s >= 40)


def test_nox_brown_carbon_and_the_exponent_are_live(make_site, visit):
    gases = {"co2_ppm": (420, 400), "co_ppm": (0.1, 60), "nox_ppm": (0.01, 0.5)}
    particles = {"bc_ug_m3": (0.5, 30), "brc_ug_m3": (0, 60)}
    signals = {name: from_40_s(*levels) for name, levels in (gases | particles).items()}
    site = make_site(preset="ground", air=ScriptedAir(pressure_hpa=1013.25, **signals))
    site.run(10)
    site.stack.station.submit(SetPumps.all(True))
    site.run(240)
    site.state(lambda state: (state["flight"]["time_s"] or 0) > 245)  # and no earlier one
    page = visit(site)
    # NO at 0.5 ppm is 1.358 g/kg in this smoke, and 300 µg/m³ of particles are 0.664.
    for name, g_per_kg in (("NOx", 1.358), ("BC", 0.0664), ("BrC", 0.1328)):
        factor = page.locator("#factors tr", has_text=name).locator(".value")
        expect(factor).not_to_have_text("–")
        assert float(factor.inner_text()) == pytest.approx(g_per_kg, rel=0.06)
    expect(page.locator("#factors tr", has_text="NOx")).to_contain_text("as NO")
    expect(page.locator(".lane", has_text="AAE").locator(".value")).to_have_text("2.1")
    expect(page.locator("#sample-factors")).to_contain_text("AAE\u00a02.1")
    expect(page.locator("#late")).to_have_text("BC, BrC and AAE come 50 s late")
    for absent in ("#zero", "#battery"):
        expect(page.locator(absent)).to_be_hidden()
    expect(page.locator("#alarm-text")).to_have_text("No alarms")
    site.stack.bench.inject("daq-missing")
    site.run(6)
    expect(page.locator("#alarm-text")).to_contain_text("The DATAQ is not answering")
