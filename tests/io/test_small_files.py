"""Small files are read and written without the large libraries, and just as they are with them."""

import subprocess
import sys

import numpy as np
import pandas as pd

from fdepth_dask.io import csv_output

READ_AND_WRITE = """
import sys
from pathlib import Path
from fdepth_dask.io.csv_output import write_csv
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.sources import Source

days = Source(DataSettings(path="a.csv", period="day")).open().load()
write_csv(Path("b.csv"), {"id": days.ids, "first": days.values[:, 0]})
print(*sys.modules)
"""


def test_a_year_of_hours_needs_no_large_library(tmp_path):
    stamps = pd.date_range("2021-01-01", periods=24 * 365, freq="1h")
    series = pd.DataFrame({"time": stamps, "meter": "north", "use": np.arange(len(stamps))})
    series.to_csv(tmp_path / "a.csv", index=False)
    modules = subprocess.check_output([sys.executable, "-c", READ_AND_WRITE], cwd=tmp_path, text=True).split()
    assert not {"chardet", "xarray", "zarr", "pyarrow", "cftime", "pandas", "scipy"} & set(modules)
    assert (tmp_path / "b.csv").read_text().splitlines()[2] == "north 2021-01-02,24.0"


def test_small_tables_have_the_bytes_that_arrow_writes(monkeypatch):
    random = np.random.default_rng(0)
    edges = [0, -0.0, 1e-6, 9.9e-7, 1e10, 9999999999, 1e22, 5e-324, np.nan, np.inf, -np.inf, -3, 0.1]
    numbers = np.append(edges, random.normal(size=400) * 10.0 ** random.integers(-12, 14, 400))
    texts = ["plain", "", "=1+1", "-1", 'a "b"', "a,b", "two\nlines", "'@x", " +2", "Zoë"]
    columns = {
        "float": numbers,
        "whole": numbers.round(),
        "single": numbers.astype(np.float32),
        "integer": random.integers(-(10**12), 10**12, len(numbers)),
        "flag": numbers > 0,
        "=text": random.choice(texts, len(numbers)).astype(object),
    }
    plainly = b"".join(csv_output.csv_lines(columns))
    monkeypatch.setattr(csv_output, "ARROW_FROM_CELLS", 0)
    assert plainly.splitlines() == b"".join(csv_output.csv_lines(columns)).splitlines()
