"""Results that netCDF's tools have changed or copied."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from helpers import grid, load, plaque, sweep, write

SQUARE = grid(5, 5).replace("to = 8", "to = 10")


def test_netcdf_appends_to_a_result():
    sweep(SQUARE + "[dynamics]\ntimes = [1]")
    before = plaque("export", "s.h5").stdout
    with netCDF4.Dataset("s.h5", "a") as file:
        file.note = "mine"
        file["p"].units = "1"
        file.createVariable("twice", "f8", ("sigma_L", "sigma_H"))[:] = 2 * file["L"][:]
        file["dynamics"].createVariable("dose", "f8", ("t",))[:] = 3
    np.testing.assert_array_equal(load().twice, 2 * load().L)
    assert plaque("export", "s.h5").stdout == before


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
@pytest.mark.parametrize("text", [SQUARE, '[points]\nfile = "t.csv"'], ids=["grid", "table"])
def test_a_compressed_copy_reads_alike(engine, text):
    write("sigma_L,sigma_H\n1,2\n3,1\n", "t.csv")
    sweep(text)
    load().to_netcdf("copy.nc", engine=engine, encoding={"p": {"zlib": True}})
    assert plaque("export", "copy.nc").stdout == plaque("export", "s.h5").stdout


def test_a_copy_without_some_variables_says_so():
    sweep(SQUARE + "[dynamics]\ntimes = [1]")
    load().drop_vars("mu").to_netcdf("copy.nc")
    assert "mu" not in plaque("export", "copy.nc").stdout
    assert "left out `mu`" in plaque("plot", "copy.nc", "--field", "mu", code=2).stderr


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        (lambda result: result.sortby("sigma_H", ascending=False), "`sigma_H` was sorted"),
        (lambda result: result.isel(sigma_L=slice(1, 4)), "`sigma_L` was sliced"),
        (lambda result: result.isel(sigma_L=2), "`sigma_L` was sliced"),
        (lambda result: result.transpose(), "transposed"),
        (lambda result: result.assign(p=result.p.assign_attrs(scale_factor=2.0)), "packed"),
    ],
)
def test_a_rearranged_copy_is_refused_by_name(change, phrase):
    sweep(SQUARE)
    change(load()).to_netcdf("copy.nc")
    assert phrase in plaque("export", "copy.nc", code=2).stderr


def test_a_copy_of_the_whole_tree_inherits_its_coordinates():
    sweep("[axes]\nsigma_L = [1, 2]\nsigma_H = [1, 3]\n[dynamics]\ntimes = [1, 2]")
    with xr.open_datatree("s.h5", engine="h5netcdf") as tree:
        tree.to_netcdf("tree.nc", engine="h5netcdf")
    tables = [plaque("export", name, "--field=dynamics/L").stdout for name in ("s.h5", "tree.nc")]
    assert tables[0] == tables[1] and len(tables[0].splitlines()) == 9
