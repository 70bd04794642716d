import matplotlib
import pytest
from distributed import Client, LocalCluster
from hypothesis import HealthCheck, Phase, settings
from matplotlib import pyplot

import fdepth_dask as fd
from fdepth_dask.curves.generators import GENERATORS
from fdepth_dask.methods.classifiers import METHODS
from fdepth_dask.methods.depths import DEPTHS
from fdepth_dask.methods.outliers import OUTLIER_RULES

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],  # shrinking a failure can take minutes
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keys and downloads stay out of the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MPLCONFIGDIR", matplotlib.get_cachedir())  # its list of fonts is slow to rebuild
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("FDEPTH_DASK_DATA", raising=False)
        yield


@pytest.fixture(scope="session")
def client():
    """A real two-process cluster that tests share, as a user's own would be."""
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            memory_limit="2GB",
        ) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture
def run(client, tmp_path):
    """Submits a job to the shared cluster."""
    return lambda job, **options: fd.submit(job, client, out=tmp_path / "runs", quiet=True, **options)


@pytest.fixture
def own_depths():
    """Depths and any other code that the test registers are forgotten after it, as are its figures."""
    tables = (DEPTHS, METHODS, GENERATORS, OUTLIER_RULES.registered)
    before = [dict(table) for table in tables]
    yield
    for table, entries in zip(tables, before, strict=True):
        table.clear()
        table.update(entries)
    pyplot.close("all")
