"""Runs the tutorial as it is written, and checks what it finds against the simulation's truth."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import smokehawk
from smokehawk import tutorial
from smokehawk.cli import main

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    day = tmp_path_factory.mktemp("tutorial") / "day"
    tutorial.main([str(day)])
    return day


@pytest.fixture
def day(made, monkeypatch):
    monkeypatch.chdir(made)
    return made


def test_the_commands_print_what_the_page_shows(day, capsys):
    first, *commands = blocks("tutorial.md", "sh")
    assert first.startswith("python -m smokehawk.tutorial day")
    for command in commands:
        assert main(shlex.split(command.replace("\\\n", ""))[1:]) == 0
    seen = "".join(capsys.readouterr()) + (day / "simulated-samples.csv").read_text()
    for line in "".join(blocks("tutorial.md", "text")).splitlines():
        assert line in seen
    assert "Simulated data: not a field result" in (day / "report.html").read_text(encoding="utf-8")
    assert (day / "results.xlsx").exists()


def test_the_python_example_finds_the_truth(day):
    names = {}
    exec(*blocks("tutorial.md", "python"), names)
    results, found, truth = names["results"], names["found"], names["truth"]
    assert list(found["mce"]) == approx(list(truth["mce"]), abs=0.002)
    for key, tolerance in {"co": 0.02, "bc": 0.03, "oc": 0.06, "ec": 0.2}.items():
        column = f"ef_{key}_g_per_kg"
        assert list(found[column]) == approx(list(truth[column]), rel=tolerance)
    assert (found["ef_furfural_g_per_kg"] / truth["ef_co_g_per_kg"]).mean() == approx(0.009, 0.06)
    ground = found[found["platform"] == "ground"]
    assert list(ground["ef_bc_abcd_g_per_kg"]) == approx(list(ground["ef_bc_g_per_kg"]), rel=0.02)
    assert list(ground["ef_brc_g_per_kg"]) == approx(list(2 * ground["ef_bc_g_per_kg"]), rel=0.02)
    assert sorted(results.table("lags")["lag_s"]) == [-2, 51, 54]
    assert list(results.table("loading_fits")["a"]) == [0.5]


def test_the_api_pages_example_runs(day):
    names = {}
    exec(*blocks("python-api.md", "python"), names)
    assert isinstance(names["readings"], pd.DataFrame)
    assert isinstance(names["results"], smokehawk.Results)
    assert names["results"].samples["ef_oc_g_per_kg"].notna().sum() == 4


def test_a_folder_in_use_is_left_alone(day, capsys):
    with pytest.raises(SystemExit) as stopped:
        tutorial.main([str(day)])
    assert stopped.value.code == 2 and "is not empty" in capsys.readouterr().err
