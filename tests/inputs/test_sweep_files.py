"""Sweep files as people write them, rightly and wrongly."""

import os
import resource
from pathlib import Path

import pytest
from helpers import SMALL, datasets, files, plaque, sweep, write

AXIS = "[parameters]\nsigma_H = 1\n[axes]\n"
HUGE = "{ from = 1, to = 2, points = 1e6 }"

BAD = [
    (SMALL + "[parameters]\ngama = 1", 5, "did you mean `gamma`"),
    (SMALL + "[outptu]", 4, "did you mean `output`"),
    ("gamma = 1\n" + SMALL, 1, "belongs under [parameters]"),
    (SMALL + "[parameters]\nkappa = 1", 5, "above 1"),
    (SMALL + "[parameters]\ngamma = nan", 5, "parameters.gamma"),
    (SMALL + "[parameters]\ngamma = 1e-999", 5, "too small"),
    (SMALL + "[parameters]\ngamma = 0,25", 5, "gamma = 0.25"),
    (SMALL + "[parameters]\ngamma = true", 5, "without quotes"),
    (SMALL + "[parameters]\ngamma = 1\nGamma = 2", 6, "twice"),
    (SMALL + "[parameters]\nJ = 10.5", 5, "whole number"),
    (SMALL + "[parameters]\nsigma_L = 1", 5, "both fixed and swept"),
    (SMALL + "J = { from = 1, to = 10, points = 3 }", 4, "whole number"),
    (SMALL + "[output]\nfields = ['a_x']", 5, "did you mean"),
    (SMALL + "[steady]\nbranch = 'middle'", 5, "reached, low, high"),
    (SMALL + "[dynamics]\ntimes = [2, 1]", 5, "must increase"),
    (SMALL + "[dynamics]\ntimes = [1]\ntolerance = 1e-15", 6, "cannot be met"),
    (SMALL + "[dynamics]\ntimes = [1]\nhold_H = -1", 6, "dynamics.hold_H"),
    ("[points]\nfile = 'x.csv'", 2, "relative to the sweep file"),
    (AXIS + "sigma_L = { from = 0, to = 1, points = 3, scale = 'log' }", 4, "cannot reach 0"),
    (AXIS + "sigma_L = []", 4, "empty"),
    (AXIS + "sigma_L = [1, 1.0]", 4, "twice"),
    (AXIS + "sigma_L = [0,5, 1,25]", 4, "decimal"),
    (AXIS + "sigma_L = [\n1,\n-2]", 6, "from 0 to 1e12"),
    (AXIS + "sigma_L = { from = 0, to = 1, points = 0 }", 4, "points"),
    (AXIS + "sigma_L = { from = 0, to = 1, step = 0.3 }", 4, "do not land"),
    (AXIS + "sigma_L = { from = 0, to = 1, step = 0 }", 4, "above 0"),
    (AXIS + "sigma_L = { from = 0, to = 1 }", 4, "`points` or `step`"),
    (AXIS + "sigma_L = { from = 0, to = 1, points = 1e18 }", 4, "1e15"),
    (AXIS + f"sigma_L = {HUGE}\nk_L = {HUGE}\nk_H = {HUGE}", 3, "64-bit"),
    ("a = " + "[" * 100_000, 1, "recurs"),
    ("a." * 100_000 + "a = 1", None, "recurs"),
    (AXIS + f"sigma_L = {HUGE}\nk_L = {HUGE}", None, "free"),
    (AXIS, None, "sigma_L has no default"),
    ("\0\1\2", None, "not a text file"),
]


@pytest.mark.parametrize(("text", "line", "phrase"), BAD, ids=range(len(BAD)))
def test_bad_input_is_refused_before_any_work(text, line, phrase):
    message = sweep(text, code=2).stderr
    assert phrase in message
    assert line is None or f"s.toml, line {line}:" in message
    assert files() == ["s.toml"]


@pytest.mark.parametrize("setting", ["gamma", "gama=1", "gamma=x", "J=0", "sigma_L=1"])
def test_bad_settings_are_refused(setting):
    assert "--set" in sweep(SMALL, "--set", setting, code=2).stderr


def test_a_huge_sweep_file_is_refused_unread():
    os.truncate(write(""), 10**9)
    assert "limit of 16 MB" in plaque("sweep", "s.toml", code=2).stderr


def test_a_distribution_beyond_memory_is_refused():
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))

    text = SMALL + "[dynamics]\ntimes = [1]\nmethod = 'implicit'\n[output]\ndistribution = true"
    assert "smaller J" in sweep(text, "--set", "J=1e7", code=2, preexec_fn=limit).stderr


CLEAN = "# café\n[parameters]\nJ = 10000\ngamma = 1.0\n" + SMALL + '[steady]\nbranch = "low"\n'


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("sigma_L", "σ_L").replace("sigma_H", "sigma_h").replace("gamma", '"γ"'),
        CLEAN.replace("10000", "1e4").replace("1.0", "1"),
        CLEAN.replace('"low"', "“Low”").replace(" = ", "\u00a0= "),
    ],
    ids=range(9),
)
def test_other_ways_to_save_and_type_give_the_same_result(content):
    sweep(CLEAN, name="clean")
    sweep(content)
    assert datasets("s.h5") == datasets("clean.h5")


def test_an_output_is_replaced_only_on_request():
    write("precious", "s.h5")
    assert "--overwrite" in sweep(SMALL, code=2).stderr
    sweep(SMALL + "nonsense", "--overwrite", code=2)
    assert Path("s.h5").read_text() == "precious"
    assert "sweep file" in sweep(SMALL, "-o", "s.toml", "--overwrite", code=2).stderr
    assert "no folder" in sweep(SMALL, "-o", "absent/s.h5", code=2).stderr
    assert sweep(SMALL, "--overwrite", "--quiet").stderr == ""
    assert "p" in datasets("s.h5") and files() == ["s.h5", "s.toml"]
