"""What the report of a classify run says of the new curves."""

from xml.etree import ElementTree

import numpy as np
import pytest

import fdepth_dask as fd
from fdepth_dask.kinds.classify import previews

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

METHOD = {"name": "multiview", "views": ["raw", "texture2"]}


def levels(heights, labels=None, prefix="c"):
    """Noisy flat curves at these heights."""
    noise = np.random.default_rng(len(heights)).normal(scale=0.1, size=(len(heights), 20))
    ids = [f"{prefix}{index}" for index in range(len(heights))]
    return fd.Curves(np.array(heights)[:, None] + noise, ids=ids, labels=labels)


def classify(run, new, train=None, **keys):
    train = levels([0, 1] * 10, ["low", "high"] * 10, "t") if train is None else train
    return run({"kind": "classify", "train": train, "data": new, "methods": [METHOD]} | keys)


def pointed_at(done):
    """What pointing at each new curve shows, by its id."""
    drawing = ElementTree.parse(done.path / "figures" / "predicted.svg")
    return dict(title.text.split("\n") for title in drawing.findall(".//{*}title"))


def listed(done):
    """The cells of the table of new curves, by the curve."""
    lines = (done.path / "tables" / "new-curves.md").read_text().splitlines()
    rows = [line.strip("| ").split(" | ") for line in lines if line.startswith("|")]
    return {row[0]: row[1:] for row in rows[2:]}


def test_it_concludes_lists_and_draws_each_prediction(run):
    done = classify(run, levels([0, 1, 1, 1], ["low", "high", "high", "low"]))
    assert " ".join(repr(done).split()).startswith(
        "The 4 new curves are classed: 3 as “high” and 1 as “low”. That is wrong for 1 of 4 with a label"
    )
    probability = f"{done.predictions['multiview:high'].iloc[3]:.2f}"
    assert listed(done)["c3"] == ["high", probability, "low"]
    assert pointed_at(done)["c3"] == f"class high, probability {probability}"
    figure = (done.path / "figures" / "importances.svg").read_text()
    assert "local shapes 17 points wide" in figure
    assert "texture" not in figure


def test_of_too_many_curves_the_least_sure_are_listed(run, monkeypatch):
    monkeypatch.setattr(previews, "_LISTED_CELLS", 8)
    done = classify(run, levels([0, 1, 0.5, 0, 0.52, 1]))
    assert set(listed(done)) == {"c2", "c4"}
    assert "For 2, the probability is below 80%" in repr(done)
    assert "lists the 2 least sure" in repr(done)


def test_a_curve_of_a_late_class_is_drawn(run):
    train = levels(list(range(12)) * 3, [str(height) for height in range(12)] * 3)
    done = classify(run, levels([11]), train, methods=["wmd"], depths=["fsd"])
    assert repr(done).startswith("The new curve is classed as “11”.")
    assert pointed_at(done) == {"c0": "class 11"}
