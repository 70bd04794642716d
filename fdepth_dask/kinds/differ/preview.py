"""What the report of a differ run needs, of a size that grows with neither the curves nor their points."""

import numpy as np

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.curves.plot_grid import SHOWN_POINTS, PlotGrid
from fdepth_dask.engine.rows import Rows, read_rows
from fdepth_dask.methods.group_tests import sentences
from fdepth_dask.methods.group_tests.findings import Findings
from fdepth_dask.methods.group_tests.means import MeanFindings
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

    shown = None if layout.channels is None else tuple(layout.channels[channel] for channel in channels)
    preview = PlotGrid(layout.grid, layout.axes, shown).stored() | {"grid": layout.grid[points]}
    preview |= _words(findings) | _groups(findings)

    a_group = max(1, _CURVE_POINTS // (len(channels) * len(points) * len(centres)))
    codes = findings.design.curve_labels
    in_groups = (np.flatnonzero(codes == group) for group in range(len(centres)))
    drawn = np.concatenate([own[spread(len(own), min(a_group, 100))] for own in in_groups])
    preview |= {
        "centres": thinned(centres),
        "curves": thinned(read_rows(rows, drawn)),
        "curve_ids": data.ids[drawn],
        "curve_groups": codes[drawn],
    }
    if findings.means is not None:
        names, lines = _told(findings, findings.means)
        preview |= _panels(findings, names, thinned(lines), channels)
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


def _groups(findings: Findings) -> Preview:
    design = findings.design
    preview: Preview = {
        "groups": design.names[:_SHOWN_GROUPS],
        "group_curves": np.bincount(design.curve_labels)[:_SHOWN_GROUPS],
    }
    if design.has_subjects:
        preview["group_subjects"] = design.sizes[:_SHOWN_GROUPS]
    for verdict in findings.verdicts:
        if verdict.mean_ranks is not None:
            preview["group_ranks"] = verdict.mean_ranks[:_SHOWN_GROUPS]
    return preview


def _told(findings: Findings, means: MeanFindings) -> tuple[list[str], Floats]:
    """The parts' names, and their lines and limits. As in the sentences, a later group is set against an
    earlier.
    """
    estimates, envelope = means.estimates, means.envelope
    if estimates is not None:
        limits = np.sort([estimates.lower * estimates.signs, estimates.upper * estimates.signs], axis=0)
        return estimates.told_names, np.array([estimates.estimate * estimates.signs, *limits]).swapaxes(1, 2)
    lines = np.array([envelope.observed.T, envelope.lower.T, envelope.upper.T])
    if means.statistic != "differences":
        return means.part_names, lines
    groups = findings.design.names
    return [f"{groups[second]} − {groups[first]}" for first, second in pairs_of(len(groups))], -lines[
        [0, 2, 1]
    ]


def _panels(findings: Findings, names: list[str], lines: Floats, channels: list[int]) -> Preview:
    """A panel is one part in one channel. `lines` is (statistic and limits, part, shown channel, point)."""
    means = findings.means
    assert means is not None
    stretches = [stretch for stretch in means.stretches if stretch.channel in channels]
    wanted = [(stretch.part, stretch.channel) for stretch in stretches]
    wanted += [(part, channel) for part in range(len(names)) for channel in channels]
    panels = list(dict.fromkeys(wanted))[:_SHOWN_PANELS]
    # A stretch is marked half a step beyond its ends, so that one of a single point shows.
    grid = findings.layout.grid
    edges = np.concatenate([grid[:1], (grid[1:] + grid[:-1]) / 2, grid[-1:]])
    marks = [
        (panels.index((stretch.part, stretch.channel)), edges[stretch.first], edges[stretch.last + 1])
        for stretch in stretches[:_SHOWN_STRETCHES]
        if (stretch.part, stretch.channel) in panels
    ]
    return {
        "statistic": means.statistic if means.estimates is None else "effect",
        "panel_parts": [names[part] for part, _ in panels],
        "panel_channels": [channels.index(channel) for _, channel in panels],
        "panel_lines": [lines[:, part, channels.index(channel)] for part, channel in panels],
        "panel_marks": np.reshape(marks, (-1, 3)),
        "panel_count": len(names) * len(findings.channels),
    }
