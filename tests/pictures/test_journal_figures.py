"""Figures of many panels, and what a user can lay over a picture."""

import gzip
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from helpers import load, plaque, sweep, write
from matplotlib.image import imread

from pictures.test_pictures import frame, labels, poppler

FIELDS = ["M", "A_M", "L", "H", "a_c", "p", "mu", "f"]
INFLUXES = """sigma_L = { from = 0, to = 10, points = 101 }
    sigma_H = { from = 0, to = 10, points = 101 }"""
MAP = f"[axes]\n{INFLUXES}"
BY_GAMMA = f"[axes]\ngamma = [0.1, 0.25, 0.5]\n{INFLUXES}"
COURSES = """[parameters]\nsigma_H = 1\n[axes]\nsigma_L = [2, 4]
    [dynamics]\ntimes = { from = 0, to = 20, points = 201 }"""


def drawn(*flags):
    """The texts of a picture, and what was said."""
    said = plaque("plot", "s.h5", "-o", "p.svg", *flags).stderr
    return labels("p.svg"), said


def refusal(*flags):
    said = plaque("plot", "s.h5", "-o", "no.svg", *flags, code=2).stderr
    assert not Path("no.svg").exists()
    return said


def millimetres(path):
    _, _, width, height = map(float, ElementTree.parse(path).getroot().get("viewBox").split())
    return 0.254 * width, 0.254 * height


def count(texts, word):
    return sum(word in text for text in texts)


def rows_of_letters():
    """The letters of the panels in each row of p.pdf."""
    words = poppler("pdftotext", "-bbox", "p.pdf", "-")
    rows = {}
    for top, letter in re.findall(r'yMin="([\d.]+)"[^>]*>\(([a-z])\)', words):
        rows.setdefault(round(float(top)), []).append(letter)
    return ["".join(sorted(rows[top])) for top in sorted(rows)]


def pixels(*flags):
    plaque("plot", "s.h5", "-o", "p.png", "--dpi=200", *flags)
    return frame("p.png")


def test_eight_panels_fit_a_page_and_name_each_axis_once():
    sweep(MAP)
    texts, _ = drawn(f"--field={','.join(FIELDS)}")
    width, height = millimetres("p.svg")
    assert width == pytest.approx(174, abs=0.1) and 150 < height <= 230
    assert count(texts, "LDL lipid influx") == count(texts, "HDL capacity influx") == 1


@pytest.mark.parametrize(("columns", "rows"), [(1, "a b c d"), (3, "abc d"), (9, "abcd")])
def test_the_columns_can_be_chosen(columns, rows):
    sweep(MAP)
    plaque("plot", "s.h5", "--field=M,L,H,mu", f"--columns={columns}", "-o", "p.pdf")
    assert rows_of_letters() == rows.split()


def test_bad_columns_are_said():
    sweep(MAP)
    assert "--columns" in refusal("--columns=0")
    assert "too narrow" in drawn(f"--field={','.join(FIELDS)}", "--columns=8")[1]


def test_each_field_has_a_row_and_one_bar():
    sweep(BY_GAMMA)
    flags = ["--field=mu,p", "--panels=gamma"]
    texts, _ = drawn(*flags)
    assert count(texts, "mean lipid burden") == 1
    plaque("plot", "s.h5", *flags, "-o", "p.pdf")
    assert rows_of_letters() == ["abc", "def"]


def test_levels_and_scales_may_name_a_field():
    sweep(MAP)
    for flag, field, other in [("--levels={}0,0.37,1", "mu", "p"), ("--scale={}linear", "L", "H")]:
        plaque("plot", "s.h5", f"--field={field},{other}", "-o", "usual")
        plaque("plot", "s.h5", f"--field={field},{other}", flag.format(""), "-o", "all")
        plaque("plot", "s.h5", f"--field={field},{other}", flag.format(f"{field}="), "-o", "one")
        read = {name: Path(name).read_bytes() for name in map(str, Path().glob("*/*.png"))}
        assert read[f"one/{field}.png"] == read[f"all/{field}.png"] != read[f"usual/{field}.png"]
        assert read[f"one/{other}.png"] == read[f"usual/{other}.png"] != read[f"all/{other}.png"]
    texts, _ = drawn("--field=mu,f", "--levels=mu=0,0.37,1", "--levels=0,0.61,1")
    assert texts.count("0.37") == texts.count("0.61") == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--levels=p=0,1", "drawn field"),
        ("--scale=mu=log --scale=mu=linear", "twice for mu"),
        ("--scale=mu=cubic", "linear"),
        ("--colours=rainbow", "viridis"),
        ("--over=profile", "codes"),
        ("--over=q=1", "--over q=1"),
        ("--over=p=0 --over=p=1", "twice"),
        ("--over=p=nan", "--over p=nan"),
        ("--over=p --over=L --over=H", "two such fields"),
    ],
)
def test_a_bad_flag_is_refused_with_its_cause(flags, cause):
    sweep(MAP)
    assert cause in refusal("--field=mu", *flags.split())


def test_another_fields_curve_lies_at_its_level():
    sweep(MAP)
    plain, over = pixels("--field=H"), pixels("--field=H", "--over=mu=0.37")
    rows, columns = np.nonzero((over.max(axis=2) < 0.15) & (plain.max(axis=2) > 0.2))
    places = {"sigma_L": 10 * columns / over.shape[1], "sigma_H": 10 - 10 * rows / over.shape[0]}
    places = {name: ("pixel", values) for name, values in places.items()}
    on_the_line = load().mu.interp(
        {name: load().assign(at=own)["at"] for name, own in places.items()}
    )
    assert len(rows) > 1000 and np.quantile(abs(on_the_line - 0.37), 0.8) < 0.01
    texts, said = drawn("--field=H", "--over=mu=0.37,7", "--over=p")
    assert "0.37" in texts and count(texts, "mean lipid burden") == 1 and "does not reach 7" in said
    assert "needs a map" in drawn("--field=H", "--over=mu", "--at=sigma_H=1")[1]


def test_a_course_on_a_steady_map_needs_its_time():
    axes = "\n".join(
        f"{name} = {{ from = 1, to = 4, points = 9 }}" for name in ("sigma_L", "sigma_H")
    )
    sweep(f"[axes]\n{axes}\n[dynamics]\ntimes = [1, 5]")
    assert "--at t=VALUE" in refusal("--field=a_c", "--over=dynamics/L")
    assert (
        "1.37"
        in drawn("--field=a_c", "--over=dynamics/M=1.37", "--over=dynamics/A_M=1.37", "--at=t=5")[0]
    )


@pytest.mark.parametrize("flags", ["--field=p,L,profile", "--field=L --at=sigma_H=1,2,4"])
def test_a_grey_picture_has_no_colour(flags):
    sweep(f"[parameters]\ndelta_L = 0\n{MAP}")
    plaque("plot", "s.h5", *flags.split(), "--colours=grey", "-o", "p.png")
    picture = imread("p.png")[..., :3]
    assert np.ptp(picture, axis=2).max() == 0 and len(np.unique(picture)) > 20


def test_each_set_of_colours_differs():
    sweep(MAP)
    names = ["viridis", "magma", "cividis", "blues", "gray"]
    assert len({tuple(pixels("--field=mu", f"--colours={name}")[-30, -30]) for name in names}) == 5


PATIENTS = pd.DataFrame(
    {"patient": ["</text>$x_1$", "B"], "sigma_L": [2.5, 8], "sigma_H": [7, 1.5]}
)


@pytest.mark.parametrize("name", ["m.csv", "m.csv.gz", "m.xlsx", "greek.csv"])
def test_marks_land_on_their_places_and_their_text_stays_text(name):
    sweep(MAP)
    PATIENTS.to_csv("m.csv", index=False)
    PATIENTS.to_excel("m.xlsx", index=False)
    Path("m.csv.gz").write_bytes(gzip.compress(Path("m.csv").read_bytes()))
    PATIENTS.set_axis(["ID", "σ_L", "σ_H"], axis=1).to_csv(
        "greek.csv", index=False, sep=";", decimal=","
    )
    picture = pixels("--field=mu", f"--mark={name}")
    for x, y in zip(PATIENTS.sigma_L, PATIENTS.sigma_H, strict=True):
        row, column = int((1 - y / 10) * picture.shape[0]), int(x / 10 * picture.shape[1])
        assert (
            picture[row, column].min() > 0.95
            and picture[row - 7 : row, column].max(axis=1).min() < 0.2
        )
    assert "</text>$x_1$" in drawn("--field=mu", f"--mark={name}")[0]


def test_marks_widen_a_chart_and_not_a_map():
    sweep(MAP)
    write("name,sigma_L,sigma_H,mu\nfar,20,1,1.6\nnear,2,1,0.2\n", "m.csv")
    texts, said = drawn("--field=mu", "--mark=m.csv")
    assert "near" in texts and "far" not in texts and "no place for 1 mark," in said
    texts, said = drawn("--field=mu", "--mark=m.csv", "--at=sigma_H=1")
    assert "far" in texts and "20" in texts and "warning" not in said
    assert (
        "p against sigma_L has no marks"
        in drawn("--field=mu,p", "--mark=m.csv", "--at=sigma_H=1")[1]
    )
    assert "p upwards" in refusal("--field=p", "--mark=m.csv", "--at=sigma_H=1")


@pytest.mark.parametrize(("field", "table"), [("density", "a,density"), ("m_j", "j,m_j")])
def test_a_measured_histogram_on_a_distribution(field, table):
    sweep("[parameters]\nsigma_L = 2.5\nsigma_H = 1\n[output]\ndistribution = true\nbins = 20")
    write(f"{table}\n0,0.5\n1,0.25\n", "measured.csv")
    texts, said = drawn(f"--field={field}", "--mark=measured.csv")
    assert "measured" in texts and "warning" not in said


def test_labels_without_room_are_counted():
    sweep(MAP)
    write("id,sigma_L,sigma_H\n" + "".join(f"P{row},5,5\n" for row in range(30)), "m.csv")
    texts, said = drawn("--field=mu", "--mark=m.csv")
    shown = sum(bool(re.fullmatch(r"P\d+", text)) for text in texts)
    assert 0 < shown < 30 and f"the text of {30 - shown} marks" in said


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("x,y\n1,2\n", "no header names an axis"),
        ("sigma_L,HDL\n1,2\n", "only sigma_L"),
        ("sigma_L,sigma_H (%)\n1,2\n", "only sigma_L"),
        ("sigma_L,sigma_H\n1,\n", "line 2"),
        ("sigma_L,sigma_H,σ_H\n1,2,3\n", "two columns are sigma_H"),
    ],
)
def test_a_bad_table_of_marks_is_refused(table, cause):
    sweep(MAP)
    said = refusal("--field=mu", f"--mark={write(table, 'm.csv')}")
    assert cause in said and "[points]" not in said


def test_a_phase_portrait_passes_through_its_states():
    sweep(COURSES)
    flags = ["--field=L", "--x=dynamics/M", "--range=M=0:1", "--range=L=0:5", "--at=sigma_L=4"]
    picture, course = pixels(*flags), load(group="dynamics").sel(sigma_L=4, t=slice(1, None))
    rows, columns = (1 - course.L / 5) * picture.shape[0], course.M * picture.shape[1]
    assert (picture[rows.astype(int), columns.astype(int), 0] < 0.5).all()
    assert (picture[..., 0] < 0.5).mean() < 0.02
    texts, _ = drawn("--field=dynamics/L", "--x=M")
    assert count(texts, "= 2") == count(texts, "= 4") == count(texts, "= 0") == 1
    assert "leave out --y" in refusal("--x=M", "--y=sigma_L")
    assert "no such dimension" in refusal("--x=M", "--field=a_c")
    plaque("plot", "s.h5", "--x=M")
    assert {path.stem for path in Path("s-plots").iterdir()} == {
        f"dynamics-{name}@dynamics-M" for name in ("A_M", "L", "H", "mu", "f")
    }


def test_bench_draws_in_any_format():
    flags = ["--J=10,100", "--method=steady"]
    plaque("bench", *flags, "--format=svg", "--width=84", "-o", "out")
    assert millimetres("out/j-scaling.svg")[0] == pytest.approx(84, abs=0.1)
    plaque("bench", *flags, "-o", "cost.pdf")
    assert Path("cost.pdf").read_bytes().startswith(b"%PDF") and len(pd.read_csv("cost.csv")) == 2


def test_bench_replaces_only_its_own_table():
    flags = ["--method=steady", "-o", "cost.svg"]
    for own in ["", "item,price\n" + "statin,3\n" * 9]:
        Path("cost.csv").write_text(own)
        assert "cost.csv" in plaque("bench", "--J=10", *flags, code=2).stderr
        assert Path("cost.csv").read_text() == own and not Path("cost.svg").exists()
    Path("cost.csv").unlink()
    plaque("bench", "--J=10", *flags)
    plaque("bench", "--J=10,100", *flags)
    assert len(pd.read_csv("cost.csv")) == 2
