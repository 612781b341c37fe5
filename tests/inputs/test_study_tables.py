"""Tables as studies keep them give their numbers, or say why not."""

import io
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import ROOT, files, load, plaque, sweep, write
from numpy.testing import assert_allclose, assert_array_equal

import plaque as api

FAULTS = ROOT / "tests/faults"
TABLE = '[points]\nfile = "t.csv"\n'
TREATED = [2.206008, 14.528128]
TO_THE_END = [3.811613, 5.305373, 10.311093]


def last_lipid():
    return load(group="dynamics").L.values[..., -1]


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("single-dose", [5.993223, 13.476397, 14.528128]),
        ("logical-column", TREATED),
        ("start-columns", [39.267049]),
    ],
)
def test_ordinary_tables_give_their_numbers(name, right):
    plaque("sweep", FAULTS / f"{name}.toml", "-o", "s.h5")
    assert_allclose(last_lipid(), right, rtol=1e-5)
    assert len(pd.read_csv(io.StringIO(plaque("export", "s.h5").stdout))) == len(right)


def test_doses_go_on_to_the_end():
    text = (FAULTS / "until-the-end.toml").read_text()
    said = sweep(text).stderr
    assert "2 points" in said and "count" in said and "6.66" in said
    for count in ("", 'count = "ceil(20 / gap)"', "count = 1e9"):
        sweep(text.replace('count = "20 / gap"', count), "--overwrite")
        assert_allclose(last_lipid(), TO_THE_END, rtol=1e-5)


def test_each_cause_of_a_missing_answer_is_counted():
    write("ID,capacity,sigma_H\na,100,1\nb,80.5,1\nc,70.25,1\nd,60,-1\n", "t.csv")
    formulas = '[parameters]\nsigma_L = 2\nJ = "capacity"\nsigma_H = "hdl"\n'
    said = sweep(formulas + TABLE + 'columns = { hdl = "sigma_H" }').stderr
    assert load().status.values.tolist() == [1, 4, 4, 4]
    of_classes, of_influx = (line for line in said.splitlines() if "status 4" in line)
    assert "2 points" in of_classes and "80.5" in of_classes and "J" in of_classes
    assert "sigma_H" in of_influx and "-1" in of_influx
    treatments = [{"t_stop": 1, "every": 2, "count": 3, "factors": {"sigma_L": "1 - dose"}}]
    with pytest.warns(api.SolverWarning, match=r"2, the first at \[1\].*sigma_L.*-1"):
        api.simulate(
            [5], sigma_L=2, sigma_H=1, treatments=treatments, constants={"dose": [0, 2, 3]}
        )


@pytest.mark.parametrize("words", [("TRUE", "FALSE"), ("true", "false"), (True, False)])
def test_logical_columns_are_ones_and_zeros(words):
    text = (FAULTS / "logical-column.toml").read_text()
    if words[0] is True:
        book = openpyxl.Workbook()
        for row in [("patient", "treated"), *zip("ab", words, strict=True)]:
            book.active.append(row)
        book.save("logical-column.xlsx")
        text = text.replace(".csv", ".xlsx")
    else:
        write('"patient","treated"\n"a",{}\n"b",{}\n'.format(*words), "logical-column.csv")
    sweep(text)
    assert_allclose(last_lipid(), TREATED, rtol=1e-5)
    assert load().label.values.tolist() == ["a", "b"]


def test_a_logical_column_need_not_allow_arithmetic():
    class Arrow(pd.Series):
        """As pandas' bool[pyarrow]."""

        def __mul__(self, other):
            raise TypeError("operation 'mul' is not supported")

    model = {"sigma_L": 2, "sigma_H": 1, "derived": {"x": "2 * given"}}
    assert api.steady(constants={"given": Arrow([True, False])}, **model)["x"].tolist() == [2, 0]


def test_identifiers_name_the_rows_as_they_are_written():
    plaque("sweep", FAULTS / "repeated-id.toml", "-o", "s.h5")
    assert load().label.values.tolist() == ["7", "7", "8"]
    write("ID,sex,sigma_L,sigma_H\n7.0,F,2.5,1\n8.0,M,4,1\n", "t.csv")
    assert "labels from `ID`" in sweep(TABLE, "--overwrite").stderr
    write("ID,sigma_L,sigma_H\n0012,2.5,1\n0100,4,1\n", "t.csv")
    sweep(TABLE, "--overwrite")
    assert load().label.values.tolist() == ["0012", "0100"]
    table = plaque("export", "s.h5", "--at", "point=0100", "--field", "L").stdout
    assert table.strip().endswith("0100") and "0012" not in table


def test_a_partial_file_with_the_labels_of_0_3_0_resumes():
    shutil.copytree(ROOT / "tests/fixtures/0.3.0/repeated-id", ".", dirs_exist_ok=True)
    for shard in ("0/2", "1/2"):
        plaque("sweep", "ids.toml", "--shard", shard, "--in-place", "-o", "half.h5")
    plaque("merge", "--in-place", "-o", "half.h5")
    plaque("sweep", "ids.toml", "-o", "s.h5")
    assert_allclose(load("half.h5").L, load().L, rtol=1e-12)


def test_a_heading_in_another_case_is_named():
    write("Dose,sigma_H\n0.5,1\n", "t.csv")
    said = sweep('[parameters]\nsigma_L = "4 * dose"\n' + TABLE, code=2).stderr
    assert "Dose" in said and "columns" in said and files() == ["s.toml", "t.csv"]


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_foam_load_at_a_class_includes_it(kind):
    point = {"sigma_L": 2.5, "sigma_H": 1, "fields": ["foam_share"]}
    cells = api.steady(**point, distribution=True)["m_j"]
    for index, threshold in enumerate(np.linspace(0, 1, 11).astype(kind)):
        share = api.steady(**point, foam_load=threshold)["foam_share"]
        assert_allclose(share, cells[10 * index :].sum() / cells.sum(), rtol=1e-10)
    assert_allclose(api.steady(**point, foam_load=0.7)["foam_share"], 0.383348, rtol=2e-6)
    assert_allclose(api.steady(**point, foam_load=0.7001)["foam_share"], 0.371981, rtol=2e-6)


def test_a_start_is_taken_from_any_kind_of_table():
    cohort = {"sigma_L": np.array([4.0, 6.0]), "sigma_H": 1, "tolerance": 1e-9}
    before, whole = api.simulate([1, 5], **cohort), api.simulate([8], **cohort)["L"]
    table = before.to_pandas().query("t == 5")
    for start in (before, table, before.to_xarray().sel(t=5)):
        given = {"sigma_L": start.sigma_L} if hasattr(start, "data_vars") else {}
        after = api.simulate([3], **cohort | given, start=start)
        assert_allclose(after["L"], whole, rtol=1e-7)
        assert after.to_xarray().t.values.tolist() == [3] and len(after.to_pandas()) == 2
    one = api.simulate([3], **cohort | {"sigma_L": 6}, start=table.iloc[1])
    assert_allclose(one["L"], whole[1], rtol=1e-7)
    with pytest.raises(ValueError, match="choose one time"):
        api.simulate([3], **cohort, start=before.to_xarray())
    with pytest.raises(ValueError, match="A_M is missing"):
        api.simulate([3], **cohort, start=table.drop(columns="A_M"))


def test_a_table_of_a_result_has_a_row_for_each_point_and_time():
    found = api.simulate(
        [1, 2], sigma_L=[[2], [3], [4]], sigma_H=[1, 2], derived={"top": "peak(L)"}
    )
    table = found.to_pandas()
    assert list(table)[:3] == ["sigma_L", "sigma_H", "t"] and len(table) == 12
    row = table.query("sigma_L == 4 and sigma_H == 1 and t == 2").squeeze()
    assert (row.L, row.top) == (found["L"][2, 0, 1], found["top"][2, 0])
    assert len(api.steady(sigma_L=2, sigma_H=1).to_pandas()) == 1
    classes = api.steady(sigma_L=[2, 3], sigma_H=1, J=4, distribution=True)
    assert_array_equal(classes.to_pandas().m_j, classes["m_j"].ravel())
    with pytest.raises(TypeError, match="to_pandas"):
        pd.DataFrame(found)
