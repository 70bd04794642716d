"""The table and the plot of a pairwise run."""

from collections.abc import Iterator

from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.results import Results
from fdepth_dask.reports.table import Table


def pairwise_tables(results: Results) -> list[Table]:
    preview = results.preview
    columns = {
        "matrix": results.record["job"]["matrix"]["name"],
        "rows": f"{preview['shape'][0]:,}",
        "columns": f"{preview['shape'][1]:,}",
    }
    if "bandwidth" in preview:
        columns["bandwidth"] = f"{preview['bandwidth']:.6g}"
    return [Table("matrix", "The matrix in results.zarr", list(columns), [list(columns.values())])]


def pairwise_plots(results: Results) -> Iterator[Plot]:
    from fdepth_dask.reports.drawing.canvas import colour_bar, panels

    heat_map, (rows, columns) = results.preview["heat_map"], results.preview["shape"]
    figure, (axes,) = panels(1, 1, 5, left=1.9, right=2.1)
    image = axes.imshow(
        heat_map, extent=(0.5, columns + 0.5, rows + 0.5, 0.5), aspect="auto", interpolation="none"
    )
    axes.set(
        xlabel="curve of reference" if "reference" in results.record["inputs"] else "curve", ylabel="curve"
    )
    colour_bar(axes, image, results.record["job"]["matrix"]["name"])
    reduced = " Each cell is the mean of a block." if heat_map.shape != (rows, columns) else ""
    yield Plot("matrix", f"The matrix, with the curves in input order.{reduced}", figure)
