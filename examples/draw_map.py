"""Open a result with xarray and draw one field: draw_map.py RESULT.h5 FIELD OUT.png"""

import sys

import xarray as xr
from matplotlib.figure import Figure


def main(result: str, field: str, picture: str) -> None:
    figure = Figure(layout="constrained")
    with xr.open_dataset(result, engine="h5netcdf") as sweep:
        sweep[field].plot.contourf(x="sigma_L", y="sigma_H", levels=11, ax=figure.subplots())
    figure.savefig(picture, dpi=200)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
