"""The AE33's driver, on rows laid out as its data file's are, and then on its emulator."""

import csv
import io

import pytest
from pytest import approx

from smokehawk.cli import main
from smokehawk_shared.flags import Flag
from smokehawk_shared.instruments.analysers.ae33 import parse_row
from smokehawk_shared.rig.wiring import fitted_devices
from tests.airborne.flying import ScriptedAir, on_the_ground

SECTIONS = {370: 18.47, 470: 14.54, 520: 13.14, 590: 11.58, 660: 10.35, 880: 7.77, 950: 7.19}
BANDS = [f"bc_{nm}_ug_m3" for nm in SECTIONS]
NAMES = [
    *("Date(yyyy/MM/dd)", "Time(hh:mm:ss)", "Timebase"),
    *(f"{kind}Ch{n}" for n in range(1, 8) for kind in ("Ref", "Sen1", "Sen2")),
    *("Flow1", "Flow2", "FlowC", "Pressure(Pa)", "Temperature(°C)", "BB(%)", "ContTemp"),
    *("SupplyTemp", "Status", "ContStatus", "DetectStatus", "LedStatus", "ValveStatus", "LedTemp"),
    *(f"BC{n}{spot}" for n in range(1, 8) for spot in ("1", "2", "")),
    *(f"K{n}" for n in range(1, 8)),
    "TapeAdvCount",
]


def row(second, status=0, bc_ng_m3=20_000, timebase=1):
    """Smoke with an AAE of 2.5."""
    bands = [bc_ng_m3 * (880 / nm) ** 2.5 * SECTIONS[880] / x for nm, x in SECTIONS.items()]
    cells = " ".join(f"{x * 0.8:.0f} {x * 0.9:.0f} {x:.0f}" for x in bands)
    return (
        f"2026/04/20 12:{second // 60:02}:{second % 60:02} {timebase} {'800000 600000 700000 ' * 7}"
        f"3500 1500 5000 101325 25.00 0.0 30 38 {status} 0 10 10 00000 33 {cells} "
        f"{'0.003 ' * 7}88 5 0 0"
    )


def answering(replies):
    """The records of a payload whose AE33 gives one of `replies` to each request."""
    flight, waiting, left = on_the_ground(daq={"mode": "off"}), [], iter(replies)
    instrument = flight.bench.devices["ae33"]

    def write(data, now_s):
        assert data == b"$AE33:D1\r"
        waiting.append(next(left, "").encode("latin-1"))

    instrument.write = write
    instrument.read = lambda now_s: waiting.pop() if waiting else b""
    flight.run(1 + len(replies))
    return flight


def column(flight, name="bc_ug_m3"):
    return [record.get(name) for record in flight.records[1:]]


def assert_as_exported(path, capsys):
    assert main(["export", str(path)]) == 0
    exported = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    rows = [line for line in path.read_text("latin-1").splitlines() if line[:2] == "20"]
    flight = answering([f"{line}\r" for line in rows])
    for name in BANDS:
        assert column(flight, name) == [float(one[name]) if one[name] else None for one in exported]
    for name in ("pressure_hpa", "temperature_c"):
        assert column(flight, f"ae33_{name}")[0] == float(exported[0][name])
    for record, each in zip(flight.records[1:], exported, strict=True):
        wanted = approx(float(each["bc_ug_m3"]), abs=0.0051) if each["bc_ug_m3"] else None
        assert record.get("bc_ug_m3") == wanted
    return flight


def test_rows_through_the_driver_give_what_export_reads_from_their_file(tmp_path, capsys):
    statuses = [0, 0, 1, 17, 2, 128, 256, 3, 4, 32, 1024, 8, 0]
    rows = [row(n, status, 9000 * n - 155) for n, status in enumerate(statuses)] + [row(13, 0, 0)]
    heading = f"AETHALOMETER\nSerial number = AE33-S00-00001\n\n{'; '.join(NAMES)};\n\n\n"
    (path := tmp_path / "AE33.dat").write_text(heading + "\n".join(rows) + "\n", "latin-1")
    flight = assert_as_exported(path, capsys)
    assert column(flight, "bc_880_ug_m3")[:3] == [-0.155, 8.845, None]
    assert [second - 1 for second in flight.seconds_with(Flag.AE33_PAUSED)] == [2, 3, 4, 13]
    assert [second - 1 for second in flight.seconds_with(Flag.AE33_FAULT)] == [-1, 7, 8, 9, 10]
    assert [second - 1 for second in flight.seconds_with(Flag.AE33_TAPE_LOW)] == [5, 6]


def test_so_do_those_of_a_real_file(reference_data, capsys):
    path = reference_data / "instruments" / "AE33_AE33-S05-00503_20250305.dat"
    values = column(assert_as_exported(path, capsys), "bc_880_ug_m3")
    assert (len(values), values[0], None in values) == (1440, -0.155, False)


def test_brown_carbon_and_the_exponent_which_clean_air_lacks():
    flight = answering([row(0) + "\r", row(1, bc_ng_m3=400) + "\r"])
    assert column(flight, "aae") == [2.5, None]
    assert column(flight, "brc_ug_m3")[0] == approx(20 * (8.7237 * 7.77 / 18.47 - 1), abs=0.02)


def test_no_row_that_lost_a_space_or_its_end_gives_another_value():
    text = row(5).encode()
    whole = parse_row(text)
    damaged = [text[:at] + text[at + 1 :] for at in range(len(text)) if text[at] == ord(" ")]
    damaged += [text[:at] for at in range(len(text))] + [text[:200] + text, text + text]
    assert {repr(parse_row(line)) for line in damaged} == {repr(whole), "None"}


def test_held_split_and_repeated_replies():
    rows = [row(n, bc_ng_m3=1000 * (n + 1)) + "\r" for n in range(5)]
    replies = [rows[0], "", rows[1] + rows[2], rows[3][:99], rows[3][99:] + "\n", *[rows[4]] * 6]
    flight = answering(replies)
    assert column(flight) == [1, 1, 3, 3, 4, 5, 5, 5, 5, None, None]
    assert sum(len(record.raw.get("ae33", ())) for record in flight.records) == 5


def test_a_row_stands_for_its_timebase_but_not_for_a_silent_instrument():
    flight = answering([row(0, timebase=60) + "\r"] * 70)
    assert column(flight) == [20] * 63 + [None] * 7
    assert "keeps repeating" in flight.events[0][1]["cause"]
    silent = answering([row(0, timebase=60) + "\r", "", "", "", ""])
    assert column(silent) == [20, 20, 20, None, None]


def test_a_port_that_is_not_set_to_be_polled_is_named():
    assert "set its port to be polled" in answering(["ERROR\r"] * 4).events[0][1]["cause"]


def test_the_abcd_never_fills_its_gaps():
    flight = on_the_ground(ScriptedAir(bc_ug_m3=100.0), daq={"mode": "off"})
    before = flight.run(5)[-1]
    flight.bench.inject("ae33-tape-advance")
    during = flight.run(20)[-1]
    # It reports at 21.11 °C and 1013.25 hPa, and the air is at 25 °C and 870 hPa.
    assert before.get("bc_ug_m3") == approx(118.0, abs=1)
    assert (during.get("bc_ug_m3"), during.get("bc_atn")) == (None, None)
    assert during.get("bc_abcd_ug_m3") == approx(100, abs=6)
    assert flight.run(75)[-1].get("bc_ug_m3") == approx(118.0, abs=1)
    assert flight.events == []


@pytest.mark.parametrize(
    ("fault", "state", "words"),
    [
        ("ae33-tape-advance", "warn", "advancing"),
        ("ae33-tape-low", "warn", "running out"),
        ("ae33-timebase", "warn", "timebase is 60 s"),
        ("ae33-stopped", "no-go", "no reading"),
        ("ae33-missing", "no-go", "no reading"),
    ],
)
def test_preflight(fault, state, words):
    flight = on_the_ground(faults=[fault], daq={"mode": "off"})
    (check,) = fitted_devices(flight.rig)["ae33"].preflight(flight.run(10), {})
    assert (check.state, words in check.finding) == (state, True)
