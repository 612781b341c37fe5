"""Input that could be taken for something else is refused, or its reading is said."""

import io
import zipfile

import numpy as np
import pytest
from helpers import ROOT, info, load, plaque, sweep, write
from pictures.test_pictures import labels

from plaque import SolverWarning, simulate

POINT = "[parameters]\nsigma_L = 6\nsigma_H = 1\n"
TABLES = ROOT / "tests/tables"


@pytest.mark.parametrize(
    "lines",
    [
        'psi_beta = "2*(j/J)^8/(0.8^8+(j/J)^8)"',
        'gamma = "0.25*(1-j/100)"',
        'j = 50\ngamma = "0.25*(1-j/J)"',
        '[dynamics]\ntimes = [1]\n[[treatment]]\nfactors = { k_L = "j / 100" }',
    ],
)
def test_the_class_of_a_cell_is_not_read_as_the_highest_class(lines):
    assert "their class `j`" in sweep(POINT + lines, code=2).stderr


@pytest.mark.parametrize(
    "lines",
    [
        "j = 50",
        "[axes]\nj = [50]",
        '[points]\nfile = "t.csv"\nignore = ["top"]',
        '[points]\nfile = "t.csv"\nignore = ["j"]\ncolumns = { j = "top" }',
    ],
)
def test_a_file_may_spell_the_highest_class_so(lines):
    write("j,top,k_L\n50,50,1\n", "t.csv")
    sweep(f'{POINT}gamma = "j / 100"\n{lines}')
    sweep(info("s.h5")["sweep"], name="again")
    sweep(POINT + "gamma = 0.5", name="plain")
    assert load().L.item() == load("again.h5").L.item() == pytest.approx(load("plain.h5").L.item())


def test_other_names_that_differ_only_in_case():
    said = sweep(POINT + 'gamma = "1 / (K_L + 3)"').stderr
    assert "`K_L` is read as the parameter k_L" in said
    text = POINT + 'gamma = "k * K"\n[constants]\nk = 1\n[axes]\nK = [1, 2]'
    assert "another name" in sweep(text, "--set=K=3", code=2).stderr
    text = POINT + 'gamma = "kd * Kd"\n[constants]\nkd = 1\nKd = 2'
    assert "did you mean" in sweep(text, "--set=KD=3", code=2).stderr
    doses = POINT + "[dynamics]\ntimes = [9]\n[[treatment]]\nfactors = { k_L = 3 }\nt_start = 2\n"
    sweep(doses + 't_stop = "T_start + 5"', name="spelt")
    sweep(doses + "t_stop = 7", name="plain")
    assert load("spelt.h5", group="dynamics").equals(load("plain.h5", group="dynamics"))


def repacked(name, rename):
    """The workbook with other names for its parts, also where they refer to each other."""
    saved = io.BytesIO()
    with zipfile.ZipFile(TABLES / name) as old, zipfile.ZipFile(saved, "w") as new:
        for part in old.namelist():
            content = old.read(part).decode()
            if renamed := rename(part):
                new.writestr(renamed, rename(content) if part.endswith(".rels") else content)
    return write(saved.getvalue(), "t.xlsx")


def sweep_table(path, **options):
    return sweep(f'[points]\nfile = "{path}"', **options).stderr


def test_a_workbook_is_checked_whatever_its_parts_are_called():
    def rename(text):
        return text.replace("xl/", "book/").replace("workbook.xml", "main.xml")

    for path in (TABLES / "backslash-parts.xlsx", repacked("formula-stored-as-zero.xlsx", rename)):
        assert "recalculate" in sweep_table(path, code=2)
    assert "skipped the totals" in sweep_table(TABLES / "capital-part.xlsx")
    assert load().sizes["point"] == 2
    lacking = repacked("totals-row.xlsx", lambda text: text * (text != "xl/tables/table1.xml"))
    assert 'table1.xml" is missing' in sweep_table(lacking, code=2)


def test_every_cell_of_an_array_formula_needs_its_value():
    said = sweep_table(TABLES / "array-formula.xlsx", code=2)
    assert "line 3" in said and "recalculate" in said


def test_cells_that_are_shown_as_percentages_are_said_to_hold_fractions():
    text = f"""{POINT}ldl_factor = "share"\n[dynamics]\ntimes = [20]
        [points]\nfile = "{TABLES / "percent-cells.xlsx"}"\ncolumns = {{ share = "share (%)" }}"""
    assert "30% is 0.3" in sweep(text).stderr
    np.testing.assert_allclose(load(group="dynamics").L[:, 0], [0.990775, 2.206008], rtol=1e-5)


def test_periods_that_rounding_would_change_are_refused():
    def doses(start, length=1e-4):
        timing = {"t_start": start, "t_stop": np.add(start, length), "every": 1e-3, "count": 20_000}
        treatments = [timing | {"factors": {"sigma_L": 0}}]
        times = np.atleast_1d(start) + 20
        return simulate(times, sigma_L=3, sigma_H=1, start="steady", treatments=treatments)

    for length in (1e-4, 9e-4):
        with pytest.raises(ValueError, match="rounding would change"):
            doses(1e9, length)
    with pytest.warns(SolverWarning, match="1 with values outside"):
        found = doses([0, 1e6, 1e9])
    assert found["status"].tolist() == [1, 1, 4]
    assert found["L"][1, 1] == pytest.approx(found["L"][0, 0], rel=1e-5)
    pulse = {"ldl_factor": 1e7, "t_start": 1e9, "t_stop": 1e9 + 3e-7}
    with pytest.raises(ValueError, match="rounding would change"):
        simulate([1e9 + 1], sigma_L=3, sigma_H=1, **pulse)


def test_a_gap_between_late_periods_is_kept():
    def final(start):
        timing = {"t_start": start, "t_stop": start + 1, "every": 1 + 2**-5, "count": 20}
        treatments = [timing | {"factors": {"sigma_L": 0}}]
        return simulate([start + 20], sigma_L=3, sigma_H=1, start="steady", treatments=treatments)

    assert final(2.0**30)["L"] == pytest.approx(final(0)["L"], rel=1e-5)


UNKNOWN_STABILITY = """[axes]\nsigma_L = { from = 6e6, to = 2.4e7, points = 10 }\n[steady]\nbranch = "all"
[parameters]\nsigma_H = 0.096\nk_L = 0.24\nk_H = 450\ngamma = 0.032\nL_c = 1.3\ndelta_L = 4e7
delta_H = 0.0018\nkappa = 28500\npsi_beta = 5.5\npsi_gamma = 0.4"""


def test_unknown_stability_is_not_drawn_as_unstable():
    sweep(UNKNOWN_STABILITY, code=None)
    plaque("plot", "s.h5", "--field", "L", "-o", "p.svg")
    assert "unstable" not in labels("p.svg")
    assert ("stability unknown" in labels("p.svg")) == bool((load().status == 3).any())


def test_a_cohort_curve_counts_the_rows_that_it_used():
    write("dose\n" + "".join(f"{dose}\n" for dose in np.arange(-27, 73)), "t.csv")
    sweep(POINT + 'gamma = "dose / 100"\n[points]\nfile = "t.csv"\n[dynamics]\ntimes = [1, 2, 3]')
    plaque("plot", "s.h5", "--field", "dynamics/L", "-o", "p.svg")
    assert "median of 73 rows" in labels("p.svg")
