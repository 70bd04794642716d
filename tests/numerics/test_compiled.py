import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import rankdata

from fdepth_dask.numerics import counts
from fdepth_dask.numerics.compiled import CompiledLoop
from fdepth_dask.numerics.radix_counts import radix_counts

ROWS = {
    "normal": lambda z: z,
    "integers": lambda z: (3 * z).round(),
    "zeros of both signs": lambda z: np.where(abs(z) > 1, z, z * 0),
    "a large offset": lambda z: 1e12 + z,
    "beyond single precision": lambda z: z * 10.0 ** (90 * z.clip(-1, 1)),
    "two tight clumps": lambda z: np.sign(z) + 1e-13 * z,
    "neighbouring floats": lambda z: z.round(1) * (1 + 2e-16 * (np.arange(z.shape[1]) % 3)),
    "constant": lambda z: 0 * z + 7,
}


@pytest.mark.parametrize("count", [300, 5000])
@pytest.mark.parametrize("kind", ROWS)
def test_the_compiled_sort_counts_as_scipy_ranks(kind, count, monkeypatch):
    monkeypatch.setattr(counts, "_SECONDS_SAVED", 1)
    sample = ROWS[kind](np.random.default_rng(count).normal(size=(3, count)))
    below, above = counts.counts_within(sample)
    np.testing.assert_array_equal(below, rankdata(sample, "min", axis=1) - 1)
    np.testing.assert_array_equal(above, count - rankdata(sample, "max", axis=1))


def test_only_rows_that_keys_cannot_tell_apart_are_left_to_numpy():
    z = np.random.default_rng(0).normal(size=(1, 2000))
    sample = np.concatenate([ROWS[kind](z) for kind in ("normal", "integers", "two tight clumps")])
    assert radix_counts(sample)[2].tolist() == [False, False, True]


def test_a_loop_is_loaded_once_it_would_have_saved_that_time():
    loop = CompiledLoop(abs)
    assert [loop.pays(0.2) for _ in range(4)] == [False, False, True, True]
    loop = CompiledLoop(abs)
    loop.expect(0.8)
    assert loop.pays(0.01)


def python(code, **environment):
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip()


def test_a_small_question_does_not_load_numba():
    code = (
        "import sys, numpy, fdepth_dask as fd; fd.depth(numpy.eye(900), 'mbd'); print('numba' in sys.modules)"
    )
    assert python(code) == "False"


def test_a_loop_runs_where_no_cache_can_be_written(tmp_path):
    # Root may write anywhere, so files stand where the folders of the caches would.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "loops.py").write_text("def double(x):\n    return 2 * x\n")
    code = (
        f"import sys; sys.path.append({str(tmp_path)!r}); import loops\n"
        "from fdepth_dask.numerics.compiled import CompiledLoop\n"
        "print(CompiledLoop(loops.double)(21))"
    )
    assert python(code, XDG_CACHE_HOME=str(tmp_path / "loops.py")) == "42"
    assert not list(tmp_path.rglob("*.nbi"))
