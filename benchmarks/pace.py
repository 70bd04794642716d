"""fdars's PACE in several settings, in the peers' environment: pace.py FOLDER

It reads curves.npy, with NaN in the gaps, and writes fits.npy, as (setting, curve, point).
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
from fdars.pace_fpca import irreg_fdata_from_lists, pace_fpca

# The first of each is fdars's default.
COMPONENTS = (3, 10)
BANDWIDTHS = (0.1, 0.03)
NOISE_VARIANCES = (0.01, 0.15)


def main(folder: Path) -> None:
    curves = np.load(folder / "curves.npy")
    # Its defaults are meant for values of about 1, on a grid from 0 to 1.
    centre, scale = np.nanmean(curves), np.nanstd(curves)
    grid = np.linspace(0, 1, curves.shape[1])
    known = ~np.isnan(curves)
    values = [(curve[own] - centre) / scale for curve, own in zip(curves, known, strict=True)]
    visits = irreg_fdata_from_lists([grid[own] for own in known], values)
    fits = [
        pace_fpca(visits, components, bandwidth, noise, work_grid=grid.tolist())["fitted"]
        for components, bandwidth, noise in product(COMPONENTS, BANDWIDTHS, NOISE_VARIANCES)
    ]
    np.save(folder / "fits.npy", centre + scale * np.array(fits))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
