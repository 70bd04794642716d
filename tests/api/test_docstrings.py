"""Everything public has a docstring in NumPy's style, whose examples run."""

import doctest
import inspect

import numpy as np
import pytest

import fdepth_dask as fd
from fdepth_dask import estimators

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

PUBLIC = {
    f"{module.__name__}.{name}": item
    for module in (fd, fd.plot, estimators)
    for name in module.__all__
    if callable(item := getattr(module, name))
    and not (isinstance(item, type) and issubclass(item, Exception))
}

# Users neither call nor define these.
ENGINE_ONLY = ("scored", "gather")


@pytest.fixture(scope="module")
def folder(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("docstrings")
    fd.submit(
        {"kind": "depth", "name": "heights", "data": {"dataset": "growth"}},
        client,
        out=folder / "runs",
        quiet=True,
    )
    return folder


@pytest.mark.parametrize("name", PUBLIC)
def test_examples_run(name, folder, monkeypatch, own_depths):
    monkeypatch.chdir(folder)
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(PUBLIC[name]), {"fd": fd, "np": np, "__name__": "example"}, name, None, 0
    )
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_is_described(name):
    item = PUBLIC[name]
    methods = [
        own for key, own in vars(item).items() if inspect.isfunction(own) and key[0] != "_" and own.__doc__
    ]
    for function in [item, *(own for own in methods if own.__name__ not in ENGINE_ONLY)]:
        text = inspect.getdoc(function)
        described = {
            word.strip("*,")
            for line in text.splitlines()
            if line[:1] != " "
            for word in line.partition(" :")[0].split()
        }
        assert set(inspect.signature(function).parameters) - {"self"} <= described
        assert "\n{" not in text


def test_read_lists_its_options():
    assert "period : optional\n    Cuts a long series" in fd.read.__doc__
    assert "None" not in fd.read.__doc__
