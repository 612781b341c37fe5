"""Coordinates, units and masks that come with the arguments of the Python package."""

import threading

import astropy.table
import astropy.units
import dask.array
import numpy as np
import pint
import pytest
import xarray as xr
from astropy.utils.masked import Masked

import plaque

UNITS = pint.UnitRegistry()


@pytest.fixture
def earlier():
    return plaque.steady(sigma_L=[[2.0], [8.0], [16.0]], sigma_H=[1, 2], gamma=0.1).to_xarray()


def lipid(**point):
    return pytest.approx(float(plaque.steady(**point)["L"]), rel=1e-12)


def test_a_coordinate_holds_the_value_that_was_solved(earlier):
    halved = plaque.steady(sigma_L=earlier.sigma_L * 0.5, sigma_H=earlier.sigma_H).to_xarray()
    assert float(halved.L.sel(sigma_L=8, sigma_H=1)) == lipid(sigma_L=8, sigma_H=1)
    assert list(halved.sigma_L_given) == [2, 8, 16] and "sigma_H_given" not in halved.coords


def test_a_dimension_gives_up_the_name_of_a_parameter_that_is_not_along_it(earlier):
    swapped = plaque.steady(sigma_L=3, sigma_H=earlier.sigma_L).to_xarray()
    assert swapped.L.dims == ("sigma_L_given",) and swapped.attrs["sigma_L"] == 3
    assert float(swapped.L.sel(sigma_L_given=8)) == lipid(sigma_L=3, sigma_H=8)
    summed = plaque.steady(sigma_L=earlier.sigma_L + earlier.sigma_H, sigma_H=earlier.sigma_H)
    here = summed.to_xarray().sel(sigma_L_given=8, sigma_H=2)
    assert here.sigma_L == 10 and float(here.L) == lipid(sigma_L=10, sigma_H=2)


def test_a_coordinate_does_not_stand_for_a_parameter_that_was_not_given():
    influx = xr.DataArray([1.0, 2.0], dims="x", coords={"gamma": 0.1, "kappa": 30})
    found = plaque.steady(sigma_L=influx, sigma_H=1).to_xarray()
    assert "gamma" not in found.coords and found.gamma_given == 0.1 and found.kappa == 30


def test_a_result_keeps_its_own_inputs():
    x, ages = np.array([1.0, 2.0]), np.array([50, 60])
    found = plaque.steady(sigma_L=xr.DataArray(x, dims="i", coords={"age": ("i", ages)}), sigma_H=1)
    x *= 10
    ages += 1
    assert list(found.to_xarray().sigma_L) == [1, 2] and list(found.to_xarray().age) == [50, 60]


def test_another_thread_cannot_change_what_is_being_solved():
    tops = np.full(20_000, 3.0)
    changer = threading.Timer(0.005, lambda: tops.fill(500))
    changer.start()
    found = plaque.simulate(1, sigma_L=1, sigma_H=1, J=tops[:2000], distribution=True)
    changer.join()
    assert found["m_j"].shape[-1] == found.to_xarray().J.max() + 1


def ratios(day, hour):
    ratio = (np.array([0.312]) / day) / (0.05 / hour)
    return [ratio, ratio[0], [ratio[0]]]


@pytest.mark.parametrize(
    "gamma",
    [
        *ratios(UNITS.day, UNITS.hour),
        *ratios(astropy.units.day, astropy.units.hour),
        xr.DataArray(ratios(UNITS.day, UNITS.hour)[0], dims="x"),
        astropy.table.Column([26.0], unit="%"),
    ],
    ids=range(8),
)
def test_a_ratio_of_units_is_converted(gamma):
    found = plaque.steady(sigma_L=2.5, sigma_H=1, gamma=gamma)["L"].item()
    assert found == lipid(sigma_L=2.5, sigma_H=1, gamma=0.26)


@pytest.mark.parametrize("hour", [UNITS.hour, astropy.units.hour])
def test_a_value_with_a_dimension_is_refused(hour):
    with pytest.raises(ValueError, match="gamma has the unit"):
        plaque.steady(sigma_L=1, sigma_H=1, gamma=0.013 / hour)
    with pytest.raises(ValueError, match="times has the unit"):
        plaque.simulate([1, 2] * hour, sigma_L=1, sigma_H=1)


@pytest.mark.parametrize(
    "make",
    [
        Masked,
        lambda values, mask: astropy.table.MaskedColumn(values, mask=mask),
        lambda values, mask: dask.array.ma.masked_array(dask.array.from_array(values), mask),
        lambda values, mask: [np.ma.array(values, mask=mask)],
    ],
    ids=range(4),
)
def test_masked_values_are_refused(make):
    values = np.array([1.0, 2.0])
    assert plaque.steady(sigma_L=make(values, [False, False]), sigma_H=1)["L"].size == 2
    with pytest.raises(ValueError, match="sigma_L has masked values"):
        plaque.steady(sigma_L=make(values, [False, True]), sigma_H=1)


def test_variables_pair_by_name():
    found = plaque.steady(sigma_L=xr.Variable("a", [1, 2]), sigma_H=xr.Variable("b", [3, 4]))
    assert found.to_xarray().L.dims == ("a", "b")
    assert found["L"][1, 0] == lipid(sigma_L=2, sigma_H=3)
    with pytest.raises(ValueError, match="align"):
        plaque.steady(sigma_L=xr.Variable("a", [1, 2]), sigma_H=xr.Variable("a", [3]))


def test_coordinates_that_conflict_are_refused():
    ldl = xr.DataArray([1, 2], dims="i", coords={"patient": ("i", ["a", "b"])})
    with pytest.raises(ValueError, match="disagree on the coordinate 'patient'"):
        plaque.steady(sigma_L=ldl, sigma_H=ldl[::-1])
