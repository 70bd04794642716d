import numpy as np
import pytest

import fdepth_dask as fd

VALUES = np.arange(24.0).reshape(4, 3, 2)


def test_curves_need_only_values_and_select_whole_curves():
    curves = fd.Curves(VALUES, labels=[*"abab"], groups=[*"xxyy"])
    assert (curves.grid.tolist(), curves.channels) == ([0, 1, 2], ("1", "2"))
    some = curves[curves.labels == "b"]
    assert (some.ids.tolist(), some.groups.tolist(), some.channels) == (["2", "4"], ["x", "y"], ("1", "2"))
    assert np.array_equal(np.asarray(some), VALUES[1::2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"values": [1, 2]}, "must be .curve, point."),
        ({"values": [[1, 2], [3]]}, "unequal length"),
        ({"grid": [1, 2]}, "grid must have one entry for each point: 3"),
        ({"labels": ["a"]}, "labels must have one entry for each curve: 4"),
        ({"channels": ["a"]}, "channels must have one entry for each channel: 2"),
        ({"channels": ["a", "a"]}, "one name"),
        ({"values": VALUES[..., 0], "channels": ["a"]}, "third axis"),
    ],
)
def test_curves_check_their_shapes(arguments, message):
    with pytest.raises(fd.InputError, match=message):
        fd.Curves(**{"values": VALUES} | arguments)
