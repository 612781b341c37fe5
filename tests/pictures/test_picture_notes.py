"""What pictures and tables leave out or could be taken for is said."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from helpers import grid, load, plaque, sweep
from matplotlib.image import imread

from pictures.test_pictures import frame, labels

BISTABLE = ["--set", "sigma_L=0.05", "--set", "sigma_H=0.17", "--set", "gamma=0.05"]
DOSES = """[parameters]\nsigma_L = 8\nsigma_H = 1\n[axes]\nldl_factor = [0.01, 0.9]
[dynamics]\nstart = "steady"\ntimes = { from = 0, to = 900, points = 50 }
"""


def plot(*args, name="p.svg", **options):
    return plaque("plot", "s.h5", *args, "-o", name, **options).stderr


def test_the_steady_field_and_the_treated_course_are_told_apart():
    sweep(DOSES)
    said = plaque("export", "s.h5", "--field", "L", "--at", "ldl_factor=0.9").stderr
    assert "without treatment" in said and "dynamics/L" in said
    assert "means dynamics/L" in plaque("export", "s.h5", "--field", "L", "--at", "t=0").stderr
    assert plaque("export", "s.h5", "--field", "dynamics/L").stderr == ""
    said = sweep(DOSES + '[output]\nfields = ["dL_dldl_factor"]', "--overwrite").stderr
    assert "untreated" in said and "untreated" in plaque("export", "s.h5").stderr


def test_a_choice_among_steady_starts_is_said():
    start = [*BISTABLE, "--start", "steady"]
    assert "of 3 equilibria" in plaque("simulate", *start, "--times", "1").stderr
    assert "most L" in plaque("sbml", *start, "--branch", "high").stderr
    text = '[dynamics]\nstart = "steady"\ntimes = [1, 2]'
    assert "the steady start is" in sweep(text, *BISTABLE).stderr
    assert "the steady start is" in plot("--field", "dynamics/L")


def test_panels_of_one_field_share_their_scale():
    sweep(DOSES)
    plot("--field", "dynamics/L", "--panels", "ldl_factor")
    texts = labels("p.svg")
    second = next(index for index, text in enumerate(texts) if text.startswith("(a)")) + 1
    numbers = [[t for t in part if t[0].isdigit()] for part in (texts[:second], texts[second:])]
    # The second has only the numbers of t. It would keep its own if they differed from those of the first.
    assert numbers[1] == ["0", "200", "400", "600", "800"] == numbers[0][:5] and len(numbers[0]) > 9
    assert any("LDL factor" in text for text in texts)


def test_a_cohort_is_drawn_as_quantiles():
    influx = np.random.default_rng(2).uniform(1, 5, 500)
    pd.DataFrame({"sigma_L": influx, "sigma_H": 1}).to_csv("c.csv", index=False)
    sweep('[points]\nfile = "c.csv"\n[dynamics]\ntimes = { from = 0, to = 20, points = 30 }')
    assert "quantiles of 500 rows" in plot("--field", "dynamics/L")
    assert {"median of 500 rows", "5% to 95%", "25% to 75%"} <= set(labels("p.svg"))
    assert plot("--field", "dynamics/L", "--at", "point=3,7").startswith("drew")
    assert {"point 3", "point 7"} <= set(labels("p.svg"))


def test_a_log_scale_marks_negative_values():
    sweep(grid(30, 30))
    assert "--scale linear" in plot("--field", "p", "--scale", "log")
    assert "negative" in labels("p.svg")
    assert "--scale linear" in plot("--field", "p", "--scale", "log", "--at", "sigma_H=0")


def test_a_derivative_that_is_zero_is_no_noise():
    fields = '[output]\nfields = ["dL_dk_H", "dmu_dk_H", "dp_dk_H", "dH_dk_H", "dL_dpsi_beta"]'
    sweep(grid(30, 30) + fields, "--set", "delta_H=0", "--set", "gamma=0")
    found = load().where(lambda result: result.status == 1)
    assert [abs(found[f"d{name}_dk_H"]).max() for name in ("L", "mu", "p")] == [0, 0, 0]
    assert abs(found.dL_dpsi_beta).max() == 0 and abs(found.dH_dk_H).max() > 0
    assert "no such level" in plaque("contour", "s.h5", "--field", "dmu_dk_H").stderr


def test_the_shading_of_several_equilibria_ends_at_the_folds():
    text = '[axes]\nsigma_H = [0.1, 0.17, 0.2, 0.3]\n[steady]\nbranch = "all"'
    sweep(text, "--set", "sigma_L=0.05", "--set", "gamma=0.05")
    plot("--field", "L", name="p.png")
    inside = frame("p.png")
    assert inside.size < imread("p.png").size
    is_shaded = (abs(inside - np.array([0xFB, 0xF1, 0xD0]) / 255).max(axis=2) < 0.01).any(axis=0)
    ends = 0.1 + 0.2 * np.flatnonzero(is_shaded)[[0, -1]] / len(is_shaded)
    np.testing.assert_allclose(ends, [0.141593, 0.221936], atol=1e-3)


def test_a_journal_figure_has_its_own_words_and_cuts():
    sweep(grid(21, 9))
    words = ["--label", "sigma_L=LDL <in> $5 & $6", "--label", "mu=load", "--title", "Cuts"]
    plot("--field", "mu", "--at", "sigma_H=1,2,4", *words)
    texts = labels("p.svg")
    assert {"LDL <in> $5 & $6", "load", "Cuts"} <= set(texts)
    assert [text[-3:] for text in texts if " = " in text] == ["= 1", "= 2", "= 4"]
    assert "font lacks" in plot("--field", "mu", "--title", "斑块")
    assert "sigma_L" in plot("--label", "sigmaa_L=x", code=2)
    assert "leave out --y" in plot("--at", "sigma_H=1,2", "--y", "sigma_L", code=2)
    assert "only plot" in plaque("export", "s.h5", "--at", "sigma_H=1,2", code=2).stderr
    plot("--field", "profile")
    assert any("large" in text for text in labels("p.svg"))


def test_different_subsets_of_the_font_have_different_tags():
    sweep(grid(9, 9))
    tags = []
    for title in ("one", "two", "one"):
        plot("--field", "mu", "--title", title + "Q" * (title == "two"), name="p.pdf")
        tags.append(set(re.findall(rb"/([A-Z]{6})\+DejaVu", Path("p.pdf").read_bytes())))
    assert len(tags[0]) == 2 and tags[0] == tags[2] != tags[1]
