"""What the report of a differ run needs, of a size that grows with neither the curves nor their points."""

import numpy as np

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.curves.plot_grid import SHOWN_POINTS, PlotGrid
from fdepth_dask.engine.rows import Rows, read_rows
from fdepth_dask.methods.group_tests import sentences
from fdepth_dask.methods.group_tests.findings import Findings, MeanFindings
from fdepth_dask.methods.group_tests.statistics import pairs_of
from fdepth_dask.numerics.arrays import Floats, Ints, spread
from fdepth_dask.reports.preview import Preview

_SHOWN_CHANNELS = 4
_SHOWN_PANELS = 6
_SHOWN_STRETCHES = 40
_SHOWN_GROUPS = 60
# The drawn curves have about so many points in all.
_CURVE_POINTS = 20_000


def differ_preview(findings: Findings, centres: Floats, data: Inventory, rows: Rows) -> Preview:
    """`centres` has the median and the central region of the first few groups."""
    channels, points = _shown_channels(findings), _shown_points(findings)
    layout = findings.layout

    def thinned(values: Floats) -> Floats:
        by_channel = values.reshape(*values.shape[:-1], len(findings.channels), len(layout.grid))
        return by_channel[..., channels, :][..., points]

    names = None if layout.channels is None else tuple(layout.channels[channel] for channel in channels)
    preview = PlotGrid(layout.grid, layout.axes, names).stored() | {"grid": layout.grid[points]}
    preview |= _words(findings) | _groups(findings, data)

    a_group = max(1, _CURVE_POINTS // (len(channels) * len(points) * len(centres)))
    in_groups = (np.flatnonzero(data.codes == group) for group in range(len(centres)))
    drawn = np.concatenate([own[spread(len(own), min(a_group, 100))] for own in in_groups])
    preview |= {
        "centres": thinned(centres),
        "curves": thinned(read_rows(rows, drawn)),
        "curve_ids": data.ids[drawn],
        "curve_groups": data.codes[drawn],
    }
    if findings.means is not None:
        envelope = findings.means.envelope
        lines = thinned(np.array([envelope.observed.T, envelope.lower.T, envelope.upper.T]))
        preview |= _panels(findings, findings.means, lines, channels)
    return preview


def _shown_channels(findings: Findings) -> list[int]:
    """Those in which the means differ come first."""
    wanted = [stretch.channel for stretch in findings.stretches] + list(range(len(findings.channels)))
    return list(dict.fromkeys(wanted))[:_SHOWN_CHANNELS]


def _shown_points(findings: Findings) -> Ints:
    """Evenly spaced ones, and the ends of the stretches, so that a brief one does not fall between them."""
    ends = [end for stretch in findings.stretches[:_SHOWN_STRETCHES] for end in (stretch.first, stretch.last)]
    return np.union1d(spread(len(findings.layout.grid), SHOWN_POINTS), ends).astype(np.int64)


def _words(findings: Findings) -> Preview:
    tests = [
        [
            sentences.SUBJECTS[verdict.test],
            sentences.written_p(verdict.adjusted_p_value, findings.alpha),
            sentences.written_p(verdict.p_value, findings.alpha),
            sentences.finding(findings, verdict),
        ]
        for verdict in findings.verdicts
    ]
    stretches = [
        [
            findings.channels[stretch.channel],
            sentences.stretch_place(findings, stretch),
            sentences.stretch_difference(findings, stretch),
        ]
        for stretch in findings.stretches[:_SHOWN_STRETCHES]
    ]
    return {
        "conclusion": sentences.conclusion(findings),
        "design": sentences.design_sentence(findings),
        "alpha": findings.alpha,
        "differ": findings.p_value <= findings.alpha,
        "test_rows": tests,
        "stretch_rows": stretches,
        "stretch_count": len(findings.stretches),
    }


def _groups(findings: Findings, data: Inventory) -> Preview:
    design = findings.design
    preview: Preview = {"groups": design.names[:_SHOWN_GROUPS], "group_curves": data.counts[:_SHOWN_GROUPS]}
    if design.has_subjects:
        preview["group_subjects"] = design.sizes[:_SHOWN_GROUPS]
    for verdict in findings.verdicts:
        if verdict.mean_ranks is not None:
            preview["group_ranks"] = verdict.mean_ranks[:_SHOWN_GROUPS]
    return preview


def _panels(findings: Findings, means: MeanFindings, lines: Floats, channels: list[int]) -> Preview:
    """A panel is one part in one channel. `lines` is (statistic and limits, part, shown channel, point)."""
    stretches = [stretch for stretch in means.stretches if stretch.channel in channels]
    wanted = [(stretch.part, stretch.channel) for stretch in stretches]
    wanted += [(part, channel) for part in range(len(means.part_names)) for channel in channels]
    panels = list(dict.fromkeys(wanted))[:_SHOWN_PANELS]
    # A stretch is marked half a step beyond its ends, so that one of a single point shows.
    grid = findings.layout.grid
    edges = np.concatenate([grid[:1], (grid[1:] + grid[:-1]) / 2, grid[-1:]])
    marks = [
        (panels.index((stretch.part, stretch.channel)), edges[stretch.first], edges[stretch.last + 1])
        for stretch in stretches[:_SHOWN_STRETCHES]
        if (stretch.part, stretch.channel) in panels
    ]
    names = means.part_names
    if means.statistic == "differences":
        # The sentences set the second group of a pair against the first, so the plot does too.
        groups = findings.design.names
        names = [f"{groups[second]} − {groups[first]}" for first, second in pairs_of(len(groups))]
        lines = -lines[[0, 2, 1]]
    return {
        "statistic": means.statistic,
        "panel_parts": [names[part] for part, _ in panels],
        "panel_channels": [channels.index(channel) for _, channel in panels],
        "panel_lines": [lines[:, part, channels.index(channel)] for part, channel in panels],
        "panel_marks": np.reshape(marks, (-1, 3)),
        "panel_count": len(means.part_names) * len(findings.channels),
    }
