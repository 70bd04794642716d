"""Known curves in seeded combinations of layouts and decorations: right or refused, never different."""

import numpy as np
import pytest
from written_tables import written_table

import fdepth_dask as fd
from fdepth_dask.errors import collect_notices

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")


def check(seeds, path, planted=False):
    """A refusal's first options must give the right curves too."""
    refused = 0
    for seed in seeds:
        table = written_table(seed, planted)
        path.write_text(table.text, encoding="utf-8", newline="")
        with collect_notices() as notices:
            try:
                curves = fd.read(path)
            except fd.InputError as refusal:
                refused += 1
                assert refusal.cures, (seed, table.features, refusal)
                curves = fd.read(path, **refusal.cures[0])
        is_named = any("If it marks a gap, set `gaps`" in notice.text for notice in notices.values())
        assert is_named == table.has_code, (seed, table.features)
        labels = None if curves.labels is None else curves.labels.tolist()
        case = (seed, table.features)
        assert (curves.values.tolist(), curves.ids.tolist()) == (table.values.tolist(), table.ids), case
        assert labels == table.labels, case
        assert any(np.allclose(curves.grid, grid) for grid in (table.grid, table.other_grid or np.nan)), case
    assert refused < len(seeds) / 5


def test_written_tables_come_back(tmp_path):
    check(range(100), tmp_path / "a.csv")


def test_planted_faults_are_named_or_left_out(tmp_path):
    check(range(2000, 2060), tmp_path / "a.csv", planted=True)


@pytest.mark.slow
def test_many_more_come_back(tmp_path):
    check(range(100, 1100), tmp_path / "a.csv")
    check(range(2060, 2500), tmp_path / "a.csv", planted=True)
