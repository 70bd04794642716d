"""Plots of depths, outliers and matrices."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fdepth_dask.report.drawing import ALERT, COLOURS, Plot, draw_curves, panels, short
from fdepth_dask.results import Results


def _group_panels(preview: dict[str, Any], right: float) -> tuple[Figure, list[Any]]:
    count = int(preview["curve_groups"].max()) + 1
    figure, all_axes = panels(count, 2, 3.0 if count == 1 else 2.3, right=right)
    for axes, group in zip(all_axes, preview["groups"], strict=False):
        axes.set(xlabel="grid", title=short(group) if len(preview["groups"]) > 1 else "")
    return figure, all_axes


def _colour_bar(figure: Figure, beside: Any, coloured: Any, label: str) -> None:
    box = beside.get_position()
    figure.colorbar(coloured, cax=figure.add_axes((box.x1 + 0.015, box.y0, 0.015, box.height)), label=label)


def _by_depth(preview: dict[str, Any]) -> Plot:
    figure, all_axes = _group_panels(preview, 1.0)
    depths, name = preview["curve_depths"], short(preview["depth_names"][0])
    for index, axes in enumerate(all_axes):
        own = np.flatnonzero(preview["curve_groups"] == index)  # the deepest first
        lines = draw_curves(
            axes,
            preview["grid"],
            preview["curves"][own[::-1]],
            array=depths[own[::-1]],
            cmap="viridis_r",
            alpha=0.8,
        )
        lines.set_clim(depths.min(), depths.max())
        for at, role, colour in ((own[0], "deepest", "black"), (own[-1], "least deep", ALERT)):
            axes.plot(
                preview["grid"],
                preview["curves"][at],
                color=colour,
                linewidth=1.8,
                label=f"{role}: {short(preview['curve_ids'][at])}",
            )
        axes.legend(loc="best", frameon=True, edgecolor="none", fontsize=8)
        if index == min(1, len(all_axes) - 1):
            _colour_bar(figure, axes, lines, name)
    return Plot(
        "curves",
        f"Curves coloured by {name}. A large collection is thinned evenly in the order of depth.",
        figure,
    )


def _distributions(preview: dict[str, Any]) -> Plot:
    names = preview["depth_names"][:12]
    figure, all_axes = panels(len(names), 3, 1.5, below=0.4)
    for axes, name, counts, edges in zip(
        all_axes, names, preview["histogram_counts"], preview["histogram_edges"], strict=False
    ):
        axes.stairs(counts, edges, fill=True, color=COLOURS[0])
        axes.set_title(short(name))
    all_axes[0].set_ylabel("curves")
    return Plot("distribution", "The distribution of each depth over all curves.", figure)


def _outliers(preview: dict[str, Any]) -> Plot:
    figure, all_axes = _group_panels(preview, 0.2)
    grid = preview["grid"]
    for index, axes in enumerate(all_axes):
        curves = preview["curves"][preview["curve_groups"] == index]
        draw_curves(axes, grid, curves, colors="#bbb", linewidths=0.5, zorder=0)
        if "envelope" in preview:
            axes.fill_between(grid, *preview["envelope"][index], color=COLOURS[0], alpha=0.35, linewidth=0)
            axes.plot(grid, preview["fences"][index].T, color=COLOURS[0], linestyle="--", linewidth=1)
        axes.plot(grid, curves[0], color="black", linewidth=1.5)
        own = preview["outlier_groups"] == index
        for number, (name, curve) in enumerate(
            zip(preview["outlier_ids"][own], preview["outlier_curves"][own], strict=True)
        ):
            axes.plot(grid, curve, color=ALERT, linewidth=1)
            if number < 6:
                at = np.abs(curve - curves[0]).argmax()
                side = "left" if at < len(grid) / 2 else "right"
                axes.annotate(
                    short(name, 16), (grid[at], curve[at]), color=ALERT, fontsize=8, ha=side, va="bottom"
                )
    caption = "Outliers in red, and the deepest curve in black."
    if "envelope" in preview:
        caption = f"Functional boxplot: the envelope of the deepest half, and dashed fences. {caption}"
    return Plot("outliers", caption, figure)


def depth_plots(results: Results) -> Iterator[Plot]:
    yield _by_depth(results.preview)
    yield _distributions(results.preview)
    if "outlier_count" in results.preview:
        yield _outliers(results.preview)


def pairwise_plots(results: Results) -> Iterator[Plot]:
    heat_map, (rows, columns) = results.preview["heat_map"], results.preview["shape"]
    figure, (axes,) = panels(1, 1, 5, left=1.9, right=2.1)
    image = axes.imshow(
        heat_map, extent=(0.5, columns + 0.5, rows + 0.5, 0.5), aspect="auto", interpolation="none"
    )
    axes.set(
        xlabel="curve of reference" if "reference" in results.record["inputs"] else "curve", ylabel="curve"
    )
    _colour_bar(figure, axes, image, results.record["job"]["matrix"]["name"])
    reduced = " Each cell is the mean of a block." if heat_map.shape != (rows, columns) else ""
    yield Plot("matrix", f"The matrix, with the curves in input order.{reduced}", figure)
