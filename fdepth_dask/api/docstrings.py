"""The parts of docstrings that many functions share."""

import inspect
from typing import TypeVar

Documented = TypeVar("Documented")

_PARTS = {
    "x": """x : array, data frame, xarray object, FDataGrid or Curves
    The curves, one in each row.""",
    "X": """X : array, data frame, xarray object, FDataGrid or Curves
    The curves, one in each row.""",
    "save": """path : str or path
    The folder to write, usually ending in ".zarr".
overwrite : bool
    Whether to replace a model that is there. Nothing else is ever replaced.""",
    "reference": """reference : like x, optional
    The sample that the curves are judged in. The default is `x` itself.""",
    "grid": """grid : array of shape (point,), optional
    Where the curves were observed. The default is the grid that they carry, else 0, 1, 2, ...
quadrature : {"trapezoid", "uniform"}
    How points are weighted: by the steps of the grid, or all alike.""",
    "view": """view : str or mapping, optional
    What to look at in place of the raw values, such as "derivative". See `view`.
channel_axis : {1, 2}, optional
    Where a bare 3-D array has its channels.
channel_weights : "equal", "balanced" or a number for each channel, optional
    How much each channel counts. "balanced" frees the result from their units.""",
    "missing": """missing : {"error", "reconstruct"}
    Whether to refuse NaN, or to fill such gaps from the reference or training curves. See `reconstruct`.""",
    "labels": """labels : array of shape (curve,), optional
    The curves' classes. The default is those of `Curves`.""",
    "ax": """ax : matplotlib Axes, or one for each panel, optional
    Where to draw. The default is a new figure.""",
    "seed": """seed : int
    Fixes everything that is drawn at random.""",
    "block_size": """block_size : int, optional
    Curves in a block. It changes no result beyond rounding.""",
    "depth": """depth : str
    The depth that orders the curves. See `depth`.""",
}


def documented(public: Documented) -> Documented:
    """Replace each line such as `{grid}` in the docstring by that part."""
    lines = inspect.cleandoc(public.__doc__ or "").splitlines()
    public.__doc__ = "\n".join(
        _PARTS.get(line[1:-1], line) if line.startswith("{") else line for line in lines
    )
    return public
