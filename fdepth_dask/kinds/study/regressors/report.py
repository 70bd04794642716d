"""The report of a study of regressors."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from fdepth_dask.kinds.study.ranking import Standing, against_the_rest, half_interval
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.predicted_numbers import LEAST_SKILL, written, written_share
from fdepth_dask.reports.preview import shown_name
from fdepth_dask.reports.table import Cell, Table


class RegressorStudyReport(Report):
    @cached_property
    def _ranked(self) -> list[int]:
        """The regressors, from the best on."""
        return [int(index) for index in np.argsort(self.results.preview["rmse"], kind="stable")]

    @cached_property
    def _ranking(self) -> list[Standing]:
        preview = self.results.preview
        best = self._ranked[0]
        rmse = preview["rmse"]
        squares = preview["split_squares"]
        overlap = preview["overlap"]
        ranking = []
        for index in self._ranked:
            of_squares = half_interval(squares[index] - squares[best], max(overlap[index], overlap[best]))
            # As a² − b² = (a − b)(a + b), this turns a difference of mean squares into one of their roots.
            of_roots = of_squares / ((rmse[index] + rmse[best]) or 1)
            name = shown_name(preview["regressors"][index])
            ranking.append(Standing(name, written(rmse[index]), rmse[index] - rmse[best], of_roots))
        return ranking

    def conclusion(self) -> str:
        preview = self.results.preview
        best = self._ranking[0]
        target = preview["target"]
        share = preview["r2"][self._ranked[0]]
        if share < LEAST_SKILL:
            return (
                f"No regressor predicts {target} from these curves: the least RMSE, {best.error}, "
                "is about that of always guessing the mean, or more."
            )
        verb = f"predicts {target} best," if len(self._ranked) > 1 else f"predicts {target}"
        first = f"{best.name} {verb} with an RMSE of {best.error} (R² {written_share(share)})."
        return f"{first} {against_the_rest(self._ranking)}".strip()

    def tables(self) -> list[Table]:
        return [self._errors(), *self._differences()]

    def _errors(self) -> Table:
        preview = self.results.preview
        header = ["regressor", "RMSE", "MAE", "R²"]
        rows: list[list[Cell | str]] = [
            [
                standing.name,
                Cell(standing.error, best=standing.excess == 0),
                written(preview["mae"][index]),
                written_share(preview["r2"][index]),
            ]
            for index, standing in zip(self._ranked, self._ranking, strict=True)
        ]
        if "against_pls" in preview:
            header.append("RMSE over PLS's")
            for index, row in zip(self._ranked, rows, strict=True):
                row.append(written(preview["against_pls"][index], error=0.1))
        note = "RMSE is the root mean squared error, and MAE the mean absolute one."
        if "mean" in preview["method"]:
            note += " MEAN always guesses the mean of the training curves."
        splits = preview["split_squares"].shape[1]
        title = f"Test error in {preview['target']} over {splits:,} {'splits' if splits > 1 else 'split'}"
        return Table("errors", title, header, rows, note)

    def _differences(self) -> list[Table]:
        best, *rivals = self._ranking
        if not rivals or np.isnan(best.half_interval):
            return []
        rows = []
        for rival in rivals:
            low = rival.excess - rival.half_interval
            high = rival.excess + rival.half_interval
            rows.append([rival.name, written(rival.excess), f"{written(low)} to {written(high)}"])
        note = (
            "They allow for the overlap of the splits, by Nadeau and Bengio (2003). The best was picked "
            "after the fact, which favours it."
        )
        title = f"95% intervals of the paired differences in RMSE from {best.name}"
        header = ["regressor", "difference", "interval"]
        return [Table("differences", title, header, rows, note, details=True, folded=True)]

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.kinds.study.regressors.plots import regressor_plots

        return regressor_plots(self.results.preview, self._ranked, self._ranking)
