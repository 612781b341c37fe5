"""The choice of pictures, and where a result's values land in them."""

import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import h5py
import numpy as np
import pandas as pd
import pytest
from helpers import POINT, SMALL, files, grid, load, plaque, sweep, write
from matplotlib.image import imread
from PIL import Image


def labels(path):
    texts = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(text.itertext()) for text in texts]


def example(name, *args):
    sweep(plaque("example", name).stdout, *args)


def frame(path):
    """The pixels inside the frame, which is the dark box nearest the top left."""
    picture = imread(path)[..., :3]
    is_dark = picture.max(axis=2) < 0.2
    columns, rows = (np.flatnonzero(is_dark.mean(axis=a) > 0.6) for a in (0, 1))
    (left, right), (top, bottom) = (
        np.flatnonzero(np.diff(x) > 9)[0] + [0, 1] for x in (columns, rows)
    )
    return picture[rows[top] + 1 : rows[bottom], columns[left] + 1 : columns[right]]


def poppler(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_mask_lands_where_there_is_no_equilibrium():
    sweep("""[parameters]\ndelta_L = 0\n[axes]
        sigma_H = { from = 10, to = 0.01, points = 1500, scale = "log" }
        sigma_L = { from = 0, to = 12, points = 200 }""")
    plaque("plot", "s.h5", "--field", "mu")
    picture, status = frame("s-plots/mu.png"), load().status
    assert min(picture.shape[:2]) > 1000
    matches = []
    for across, up in np.random.default_rng(1).uniform(0.02, 0.98, (2000, 2)):
        pixel = picture[int((1 - up) * picture.shape[0]), int(across * picture.shape[1])]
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
    sweep(grid(8, 9) + "gamma = [0.1, 0.2, 0.3]\n[dynamics]\ntimes = [1, 2]")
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


def test_all_twelve_figures_have_data_and_legible_text():
    plaque("figures", "--format", "svg", "--width", "174", "--csv")
    names = sorted(name for name in os.listdir("figures") if name.endswith("svg"))
    assert [int(name.split("-")[1]) for name in names] == list(range(2, 14))
    for name in names:
        assert "no finite values" not in labels(f"figures/{name}")
        root = ElementTree.parse(f"figures/{name}").getroot()
        points = 174 / 25.4 * 72 / float(root.get("viewBox").split()[2])
        sizes = [float(node.get("font-size", 99)) for node in root.iter()]
        assert root.get("width") == "174.00mm" and 7 <= min(sizes) * points < 9
    roots = pd.read_csv("figures/figure-05-quintic-roots.csv").dropna(subset="y")
    others = roots[roots.series == "other positive roots"]
    assert others.groupby("x").y.agg(np.ptp).replace(0, np.nan).min() < 1e-4
    smooth = pd.read_csv("figures/figure-08-continuum-and-discrete.csv").query("panel == 'a'")
    lines, dots = (smooth[smooth.series == f"{model} model"] for model in ("continuum", "discrete"))
    assert len(lines) > 200 and abs(np.interp(dots.x, lines.x, lines.y) - dots.y).max() < 0.2


def test_one_figure_goes_to_one_file():
    plaque("figures", "--figure", "10", "--csv", "-o", "ten.pdf")
    assert files() == ["ten.csv", "ten.pdf"]
    assert "--figure" in plaque("figures", "-o", "all.pdf", code=2).stderr
    plaque("figures", "--figure", "14", code=2)


@pytest.mark.skipif(not shutil.which("pdffonts"), reason="needs poppler-utils")
def test_the_formats_have_their_size_and_look_alike():
    sweep(grid(60, 70))
    for name in ("m.pdf", "m.png"):
        plaque("plot", "s.h5", "--field", "a_c,p", "--width", "170", "--dpi", "200", "-o", name)
    png = Image.open("m.png")
    assert png.width == round(170 / 25.4 * 200) and png.info["dpi"][0] == pytest.approx(200, 1e-3)
    fonts = poppler("pdffonts", "m.pdf").splitlines()[2:]
    assert fonts and all(re.search(r"DejaVuSans.* yes +yes +yes", font) for font in fonts)
    assert all(
        word in poppler("pdftotext", "m.pdf", "-") for word in ("(a)", "(b)", "LDL lipid", "σ")
    )
    poppler("pdftoppm", "-r", "200", "-png", "-singlefile", "m.pdf", "pdf")
    drawn = imread("pdf.png")[: png.height, : png.width]
    assert np.mean(abs(drawn - imread("m.png")[: drawn.shape[0]]).max(axis=2) > 0.3) < 0.02


def test_a_strip_of_one_point_shows_and_a_range_zooms():
    sweep(grid(9000, 40) + '[output]\nfields = ["mu"]')
    with h5py.File("s.h5", "r+") as file:
        file["status"][2701], file["mu"][2701] = 3, np.nan

    def marked(*args):
        plaque("plot", "s.h5", "-o", "m.png", *args)
        picture = frame("m.png")
        is_failed = (picture[..., 0] - picture[..., 1] > 0.15) & (picture[..., 2] > 0.5)
        return np.flatnonzero(is_failed.mean(axis=0) > 0.9).mean() / picture.shape[1]

    assert marked() == pytest.approx(0.3, abs=0.005)
    assert marked("--range", "sigma_L=2.9:3.4") == pytest.approx(0.203, abs=0.005)
    with h5py.File("s.h5", "r+") as file:
        file["n_equilibria"][6302] = 3
    # This strip's outline is as dark as the frame, and so passes for its right side.
    assert marked() == pytest.approx(0.3 / 0.7, abs=0.005)
    for held in ([], ["--at", "sigma_H=8"]):
        plaque("plot", "s.h5", "-o", "m.svg", *held)
        assert {"solver failed", "several equilibria"} <= set(labels("m.svg"))


def test_a_jump_is_no_contour_and_p_keeps_its_colours():
    window = (
        "[parameters]\ngamma = 0.05\n[axes]\nsigma_L = { from = 0.01, to = 0.03, points = 40 }\n"
    )
    sweep(window + 'sigma_H = { from = 0.18, to = 0.22, points = 40 }\n[steady]\nbranch = "high"')
    assert abs(load().p).min() > 0.05 and load().p.min() < 0 < load().p.max()
    plaque("plot", "s.h5", "--field", "p", "-o", "m.svg")
    assert "p = 0" not in labels("m.svg") and "γ = 0.05,  high branch" in labels("m.svg")
    colours = []
    for top in (1.8, 0.01):
        sweep(
            f"[axes]\nsigma_L = {{ from = {top}, to = 1.81, points = 99 }}\n"
            + "sigma_H = { from = 1, to = 1.01, points = 9 }",
            "--overwrite",
        )
        plaque("plot", "s.h5", "--field", "p", "-o", "m.png")
        colours.append(tuple(frame("m.png")[500, -8]))
    assert colours[0] == colours[1]


def test_dimensions_take_the_parts_that_they_are_given():
    example("dynamics")
    plaque("plot", "s.h5", "--field", "L", "--x", "sigma_L", "--y", "t", "-o", "m.svg")
    assert {"time, t", "LDL lipid influx, σL", "extracellular lipid, L"} <= set(labels("m.svg"))
    map_of_classes = ["--x", "t", "--y", "j", "--panels", "sigma_L", "--levels", "0,0.01,0.02"]
    plaque("plot", "s.h5", "--field", "m_j", *map_of_classes, "-o", "m.svg")
    assert "(f)  σL = 12" in labels("m.svg") and labels("m.svg").count("0.01") <= 3
    sweep(grid(50, 3), "--overwrite")
    plaque("plot", "s.h5", "--field", "mu", "-o", "m.svg")
    assert {"σH = 0", "σH = 4", "σH = 8"} <= set(labels("m.svg"))


def test_what_does_not_vary_is_left_out_and_titles_say_how_it_was_solved():
    dynamics = '[dynamics]\ntimes = [1]\nhold_H = 0.3\nmethod = "continuum"\ntolerance = 1e-3\n'
    sweep("[axes]\nJ = [10, 20]\n" + dynamics + "[output]\ndistribution = true", *POINT)
    plaque("plot", "s.h5", "--format", "svg")
    assert sorted(os.listdir("s-plots")) == ["dynamics-m_j.svg", "m_j.svg"]
    assert "H held at 0.3,  continuum model" in ",  ".join(labels("s-plots/dynamics-m_j.svg"))


def test_a_bifurcation_diagram_has_its_folds():
    example("bifurcation")
    plaque("plot", "s.h5", "--field", "L", "-o", "m.svg")
    assert {"stable", "unstable", "fold"} <= set(labels("m.svg"))
    nodes = list(ElementTree.parse("m.svg").iter())
    folds = np.array([[float(n.get(k)) for k in ("cx", "cy")] for n in nodes if n.get("cx")][:2])
    dashed = next(n.get("d") for n in nodes if n.get("stroke-dasharray"))
    ends = np.array(dashed[1:].split(), float).reshape(-1, 2)[[0, -1]]
    assert abs(ends - folds).max() < 0.1


@pytest.mark.parametrize(
    "bad",
    [
        "--range sigma_L=4:2", "--range sigma_L=20:30", "--range sigma_L=1.01:1.02", "--range q=1:2",
        "--range sigma_L=nan:2", "--levels 1", "--levels 3,2", "--levels 2.5", "--width 0", "--width -5",
        "--dpi 1e9", "--width 2000 --dpi 2400", "--y sigma_L --x sigma_L", "--x t", "--scale cubic",
        "--panels sigma_L", "-o m.jpg", "-o m.pdf --format svg", "-o s.h5",
    ],
)  # fmt: skip
def test_bad_requests_name_their_flag_and_write_nothing(bad):
    sweep(grid(41, 9))
    assert bad.split()[0] in plaque("plot", "s.h5", *bad.split(), code=2).stderr
    assert files() == ["s.h5", "s.toml"]
