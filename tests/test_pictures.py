"""The choice of pictures, and where a result's values land in them."""

import os
from xml.etree import ElementTree

import numpy as np
from helpers import SMALL, grid, load, plaque, sweep, write
from matplotlib.image import imread


def labels(path):
    texts = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(text.itertext()) for text in texts]


def test_the_mask_lands_where_there_is_no_equilibrium():
    sweep("""[parameters]\ndelta_L = 0\n[axes]
        sigma_H = { from = 10, to = 0.01, points = 1500, scale = "log" }
        sigma_L = { from = 0, to = 12, points = 200 }""")
    plaque("plot", "s.h5", "--field", "mu")
    picture, status = imread("s-plots/mu.png")[..., :3], load().status
    # The frame is the dark box nearest the top left.
    is_dark = picture.max(axis=2) < 0.2
    left, right = np.flatnonzero(is_dark.mean(axis=0) > 0.7)[[0, 3]] + 1
    top, bottom = np.flatnonzero(is_dark.mean(axis=1) > 0.6)[[0, -1]]
    assert right - left > 1000 and bottom - top > 1000
    matches = []
    for across, up in np.random.default_rng(1).uniform(0.02, 0.98, (2000, 2)):
        pixel = picture[int(bottom - up * (bottom - top)), int(left + across * (right - left))]
        there = status.sel(sigma_H=0.01 * 1000**across, sigma_L=12 * up, method="nearest")
        matches.append((np.ptp(pixel) == 0) == (there == 2))
    assert np.mean(matches) > 0.99


def test_maps_mark_what_is_special():
    sweep(grid(90, 120) + "[parameters]\ngamma = 0.05\ndelta_L = 0")
    plaque("plot", "s.h5", "--format", "svg", "-o", "marked")
    assert {"several equilibria", "no finite equilibrium"} <= set(labels("marked/L.svg"))
    sweep(grid(90, 120), "--overwrite")
    plaque("plot", "s.h5", "--format", "svg")
    assert {"p = 0", "p = 1", "LDL lipid influx, σL"} <= set(labels("s-plots/p.svg"))
    assert {"peaked", "quasi-uniform", "concave", "convex"} <= set(labels("s-plots/profile.svg"))
    assert {"0.1", "1", "10", "100"} <= set(labels("s-plots/L.svg"))
    assert "several equilibria" not in labels("s-plots/L.svg")


def test_slices_curves_and_times():
    sweep(grid(4, 5) + "gamma = [0.1, 0.2, 0.3]\n[dynamics]\ntimes = [1, 2]")
    svg = ["plot", "s.h5", "--format", "svg", "--field"]
    assert "holding gamma = 0.2" in plaque(*svg, "p").stderr
    plaque(*svg, "p", "--at", "gamma=0.3", "--at", "sigma_H=2")
    plaque(*svg, "mu", "--at", "gamma=0.1", "--at", "t=2")
    assert sorted(os.listdir("s-plots")) == [
        "dynamics-mu@gamma=0.1@t=2.svg",
        "p@gamma=0.2.svg",
        "p@sigma_H=2@gamma=0.3.svg",
    ]
    assert "σH = 2,  γ = 0.3" in labels("s-plots/p@sigma_H=2@gamma=0.3.svg")
    held = ["--at", "gamma=0.3", "--at", "sigma_H=2", "--at", "sigma_L=0"]
    assert "single value" in plaque(*svg, "p", *held, code=2).stderr


def test_a_table_gets_a_panel_for_each_column():
    write("sigma_L,sigma_H\n1,2\n3,1\n2,2\n", "t.csv")
    sweep('[points]\nfile = "t.csv"')
    plaque("plot", "s.h5", "--format", "svg", "--field", "f")
    assert {"LDL lipid influx, σL", "HDL capacity influx, σH"} <= set(labels("s-plots/f.svg"))


def test_a_result_without_any_equilibrium_says_so():
    sweep(SMALL.replace("[1, 0]", "[20, 30]"), "--set", "delta_H=0")
    plaque("plot", "s.h5", "--format", "svg")
    assert "no finite values" in labels("s-plots/p.svg")


def test_all_twelve_figures_have_data():
    plaque("figures", "--format", "svg")
    names = sorted(os.listdir("figures"))
    assert [int(name.split("-")[1]) for name in names] == list(range(2, 14))
    assert not any("no finite values" in labels(f"figures/{name}") for name in names)
