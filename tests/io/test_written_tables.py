"""Known curves in seeded combinations of layouts and decorations: right or refused, never different."""

import ast

import numpy as np
import pytest
from written_tables import written_table

import fdepth_dask as fd

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")


def check(seeds, path):
    """A refusal's first options must give the right curves too."""
    refused = 0
    for seed in seeds:
        table = written_table(seed)
        path.write_text(table.text, encoding="utf-8", newline="")
        try:
            curves = fd.read(path)
        except fd.InputError as refusal:
            refused += 1
            printed = str(refusal).partition("and work:\n")[2]
            assert printed, (seed, table.features, refusal)
            curves = fd.read(path, **ast.literal_eval(printed.splitlines()[0].strip()))
        labels = None if curves.labels is None else curves.labels.tolist()
        case = (seed, table.features)
        assert (curves.values.tolist(), curves.ids.tolist()) == (table.values.tolist(), table.ids), case
        assert labels == table.labels, case
        assert any(np.allclose(curves.grid, grid) for grid in (table.grid, table.other_grid or np.nan)), case
    assert refused < len(seeds) / 5


def test_written_tables_come_back(tmp_path):
    check(range(100), tmp_path / "a.csv")


@pytest.mark.slow
def test_many_more_come_back(tmp_path):
    check(range(100, 1100), tmp_path / "a.csv")
