"""Sobol indices of the steady lipid burden, by SALib and a point table.

Runs $PLAQUE, or else the plaque on PATH.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample

BOUNDS = {
    "sigma_L": (0.5, 5.0),
    "sigma_H": (0.5, 3.0),
    "kappa": (20.0, 40.0),
    "gamma": (0.15, 0.35),
    "k_H": (0.5, 2.0),
}


def main() -> None:
    problem = {"num_vars": len(BOUNDS), "names": list(BOUNDS), "bounds": list(BOUNDS.values())}
    points = sample(problem, 2**13, calc_second_order=False, seed=1)
    with tempfile.TemporaryDirectory() as name:
        table, sweep, result = (Path(name, file) for file in ("points.csv", "s.toml", "s.h5"))
        np.savetxt(table, points, delimiter=",", header=",".join(BOUNDS), comments="")
        sweep.write_text('[points]\nfile = "points.csv"\n[output]\nfields = ["mu"]\n')
        program = os.environ.get("PLAQUE", "plaque")
        subprocess.run([program, "sweep", sweep, "-o", result], check=True)
        mu = xr.load_dataset(result, engine="h5netcdf")["mu"].to_numpy()
    indices = analyze(problem, mu, calc_second_order=False, seed=1)
    print(f"{'parameter':10}{'first':>8}{'total':>8}")
    for parameter, first, total in zip(BOUNDS, indices["S1"], indices["ST"], strict=True):
        print(f"{parameter:10}{first:8.3f}{total:8.3f}")


if __name__ == "__main__":
    main()
