"""The logs of a drone and of a ground rig, from one burn."""

import re

import pytest


def rig(platform, end):
    return "rig", {"end": end, "rig": {"payload": {"platform": platform}}}


@pytest.fixture
def logs(folder):
    """Both drew one boot ID. The drone's log is of a release that knew no platforms."""
    folder.log(1, events=[("note", {"text": "over the ridge"})])
    events = [rig("ground", "payload"), rig("drone", "base"), ("note", {"text": "by the road"})]
    return folder.log(1, payload=2, co2_ppm=2000, events=events)


def test_a_log_says_which_platform_it_is_of(folder, logs):
    samples = folder.samples(logs)
    assert {name: sample["labels"]["platform"] for name, sample in samples.items()} == {
        "payload 1, boot 1-1": "drone",
        "payload 2, boot 1-1": "ground",
    }


def test_a_sheet_s_platform_chooses_between_two_logs_of_one_time(folder, logs):
    rows = [f"{name},13:01,13:11,{name}" for name in ("ground", "drone")]
    sheet = folder.write("sheet.csv", "id,start,end,platform", *rows)
    samples = folder.samples(logs, "--samples", sheet)
    assert samples["drone"]["mce"] == pytest.approx(400 / 460, abs=0.01)
    assert samples["ground"]["mce"] == pytest.approx(1000 / 1060, abs=0.01)


def test_the_report_is_by_platform(folder, logs):
    folder.text(logs, "--report", "report.html")
    text = re.sub(r"<[^>]+>|\s+", " ", (folder.path / "report.html").read_text(encoding="utf-8"))
    assert "2 samples of smoke from 1 flight and 1 ground log" in text
    assert re.search(r"Sample +Platform +Quality", text)
    assert re.search(r"payload 2, boot 1-1 +ground", text)
    assert "Payload 2 (ground): by the road" in text
