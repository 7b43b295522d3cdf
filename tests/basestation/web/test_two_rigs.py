"""The routes of a base with two rigs."""

import csv
import io
import shutil
import threading
import time
import zipfile

import pytest

import smokehawk
from smokehawk_basestation.web.state import LiveState
from smokehawk_shared.command import SetPumps, SetSampleIds
from tests.basestation.web.conftest import PATIENCE_S
from tests.basestation.web.two_rigs import SECOND, TwoRigs


@pytest.fixture
def site(tmp_path):
    site = TwoRigs(tmp_path)
    yield site
    site.close()


def once(site, path, wanted):
    deadline_s = time.monotonic() + PATIENCE_S
    while not wanted(answer := site.ask(path).json):
        assert time.monotonic() < deadline_s, answer
        time.sleep(0.1)
    return answer


def has_the_last_record(state):
    return state["age_s"] is not None and state["flight"]["time_s"] - state["age_s"] > 103


def sample_with_both(site, *ids):
    """Gives the day's table."""
    site.run(60)
    for stack, name in zip((site.stack, site.second), ids, strict=True):
        stack.station.submit(SetSampleIds({"filter": name}))
        stack.station.submit(SetPumps({"filter": True}))
    site.run(40)
    for stack in (site.stack, site.second):
        stack.station.submit(SetPumps.all(False))
    site.run(5)
    for path in ("state", f"{SECOND}state"):
        once(site, path, has_the_last_record)
    return site.ask("flights?rigs=all").json


def test_a_request_reaches_the_rig_of_its_address_and_the_clock_reaches_both(site):
    site.run(5)
    start = {"command": "set_pumps", "args": {"tube_on": True}}
    assert site.ask(f"{SECOND}commands", start).status == 202
    assert site.ask("/rigs/3/api/v1/commands", start).status == 404
    assert site.ask("commands", start | {"args": {"filter_on": True}}).status == 202
    site.run(3)
    assert (site.stack.bench.pumps_on, site.second.bench.pumps_on) == ((True, False), (False, True))
    assert site.ask(f"{SECOND}clock", {"utc_s": 1.8e9}).status == 200
    assert [s.station.status().utc_s for s in (site.stack, site.second)] == [1.8e9] * 2

    for path, page in (("/", "/rigs/1/"), ("/rigs/2", "/rigs/2/")):
        assert site.ask(path, Sec_Fetch_Site="cross-site").headers["Location"] == page
    assert site.ask("/rigs/2/", Sec_Fetch_Site="cross-site").status == 200
    assert site.ask(f"{SECOND}state", Sec_Fetch_Site="cross-site").status == 403


def test_the_first_rig_s_token_counts_and_any_rig_s_stop_is_taken(site, on_a_network):
    def post(token, on):
        command = {"command": "set_pumps", "args": {"filter_on": on}}
        return site.ask(f"{SECOND}commands", command, Authorization=f"Bearer {token}").status

    assert post("its own", True) == 401
    assert {post(site.token, True) for _ in range(60)} == {202, 429}
    assert {post(site.token, False) for _ in range(5)} == {202}


def test_the_table_the_download_and_analyze_agree_on_the_day(site, tmp_path):
    table = sample_with_both(site, "", "")
    names = [sample["id"] for sample in table["samples"]]
    assert len(set(names)) == 2
    assert [sample["payload"] for sample in table["samples"]] == [1, 2]
    assert [sample["mce"] for sample in table["samples"]] == pytest.approx([0.87, 0.952], abs=0.01)
    for path, name in zip(("state", f"{SECOND}state"), names, strict=True):
        once(site, path, lambda state, name=name: state["sample"]["id"] == name)
    assert [sample["id"] for sample in site.ask("flights").json["samples"]] == names[:1]
    first_only = csv.DictReader(io.StringIO(site.ask("downloads/records.csv").body.decode()))
    assert {row["payload"] for row in first_only} == {"1"}

    download = site.ask(f"{SECOND}downloads/day.zip?rigs=all")
    zipfile.ZipFile(io.BytesIO(download.body)).extractall(day := tmp_path / "day")
    with (day / "samples.csv").open(encoding="utf-8-sig") as file:
        platforms = {row["id"]: row["platform"] for row in csv.DictReader(file)}
    assert platforms == dict(zip(names, ("drone", "ground"), strict=True))
    assert "from 1 flight and 1 ground log" in (day / "report.html").read_text(encoding="utf-8")
    for sheet in ({}, {"samples": day / "samples.csv"}):
        samples = smokehawk.analyze(day / "logs", **sheet).samples
        assert dict(zip(samples["id"], samples["platform"], strict=True)) == platforms

    for folder in site.second.station.log_folders:
        shutil.rmtree(folder)
    download = site.ask("downloads/samples.csv?rigs=all")
    assert (download.headers["Smokehawk-Lacks"], download.body.count(b"\n")) == ("2", 2)


def test_one_id_on_two_rigs_is_asked_about_and_mended_on_its_own_rig(site):
    table = sample_with_both(site, "F1", "f1")
    assert [sample["filter"]["volume_l"] < 3 for sample in table["samples"]] == [True, True]
    for path, other in (("state", "Ground"), (f"{SECOND}state", "Drone")):
        state = once(site, path, lambda state: state["questions"])
        assert state["questions"][0]["text"].startswith(f"{other} has a filter")

    def rename(root, sample, name):
        body = {"action": "edit", "run": sample["run"], "filter_id": name, "join": True}
        return site.ask(f"{root}corrections", body | {"day": table["day"]})

    drone, ground = table["samples"]
    assert rename(SECOND, ground, "G1").status == 200
    site.run(1)
    mended = once(site, "flights?rigs=all", lambda day: day["corrections"])
    assert [sample["id"] for sample in mended["samples"]] == ["F1", "G1"]
    assert [one["payload"] for one in mended["corrections"]] == [2]
    assert not site.logged("correction")
    once(site, "state", lambda state: not state["questions"])

    move = {"action": "move", "runs": [drone["run"]], "filter_id": "G1"}
    for answer in (
        rename("", drone, "g1"),
        site.ask("corrections", move),
        site.ask("corrections", {"action": "add_blank", "filter_id": "G1"}),
    ):
        assert (answer.status, "Ground has filter" in answer.json["error"]) == (400, True)


def test_an_estimator_that_hangs_holds_up_no_other_rig_and_no_stop(site, monkeypatch):
    sample_with_both(site, "F1", "G1")
    refresh, hung, released = LiveState.refresh, threading.Event(), threading.Event()

    def first_hangs(self, *args):
        if self._station is site.stack.station:
            hung.set()
            released.wait()
        return refresh(self, *args)

    monkeypatch.setattr(LiveState, "refresh", first_hangs)
    try:
        assert hung.wait(PATIENCE_S)
        site.run(20)
        once(site, f"{SECOND}state", lambda state: state["flight"]["time_s"] > 120)
        assert site.ask("state").json["flight"]["time_s"] < 110
        table = site.ask(f"{SECOND}flights?rigs=all").json
        assert [sample["id"] for sample in table["samples"]] == ["F1", "G1"]
        stop = {"command": "set_pumps", "args": {"filter_on": False}}
        assert site.ask("commands", stop).status == 202
    finally:
        released.set()
