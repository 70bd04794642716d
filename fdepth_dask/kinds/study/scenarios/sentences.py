"""The answer of a study with scenarios, in words."""

from collections import Counter

import numpy as np

from fdepth_dask.kinds.study.measures import MEASURES
from fdepth_dask.kinds.study.scenarios.figures import Figures, Sweep, shown
from fdepth_dask.support.wording import listed

POWER = 0.8
# A conclusion names at most so many methods, or scenarios.
_NAMED = 3
_WINS = {"error": "errs least", "rmse": "errs least", "average_precision": "ranks the outliers best"}


def conclusion(figures: Figures) -> str:
    """Who wins where, or the size at which a test finds an effect, or else the range of the main measures."""
    ranked = [name for name in _WINS if name in figures.measures and len(figures.methods) > 1]
    sentences = [_winners(figures, name) for name in ranked]
    if "rejected" in figures.measures and figures.sweeps:
        sentences += _power(figures)
    else:
        told: list[str] = [
            name for name in ("rejected", "coverage", "found", "false_alarms") if name in figures.measures
        ]
        sentences += _ranges(figures, told or ([] if any(sentences) else figures.measures[:1]))
    return " ".join(filter(None, [*sentences, _failures(figures)]))


def _with_unit(measure: str, value: float) -> str:
    return shown(measure, value) + ("%" if MEASURES[measure].is_share else "")


def _some_of(names: list[str]) -> str:
    return listed(
        names if len(names) <= _NAMED else [*names[: _NAMED - 1], f"{len(names) - _NAMED + 1} others"]
    )


def _winners(figures: Figures, measure: str) -> str:
    won = {own: figures.winners(measure, own) for own in range(len(figures.scenarios))}
    won = {own: methods for own, methods in won.items() if methods}
    if not won:
        return ""
    leads = figures.preview["leads_clearly"][list(won), figures.measures.index(measure)]
    if len(won) > _NAMED or (len(won) == _NAMED and len({*map(tuple, won.values())}) == 1):
        wins = Counter(figures.methods[method] for methods in won.values() for method in methods)
        (first, most), *others = wins.most_common(_NAMED)
        parts = [
            f"{first} {_WINS[measure]} in {most} of {len(won)} scenarios",
            *(f"{name} in {count}" for name, count in others),
        ]
        unsure = f" In {np.sum(leads == 0)}, the lead may be chance." if (leads == 0).any() else ""
        return f"{listed(parts)}.{unsure}"
    parts = []
    for (scenario, methods), lead in zip(won.items(), leads, strict=True):
        names = _some_of([figures.methods[method] for method in methods])
        verb = _WINS[measure].replace("s ", " ", len(methods) > 1)
        value = _with_unit(measure, figures.values(measure)[scenario, methods[0]])
        value = f"average precision {value}" if measure == "average_precision" else value
        remark = ", and the lead may be chance" if lead == 0 and len(methods) == 1 else ""
        where = f"With {figures.scenario_name(scenario)}, " if figures.keys else ""
        parts.append(f"{where}{names} {verb} ({value}{remark}).")
    return " ".join(parts)


def _ranges(figures: Figures, measures: list[str]) -> list[str]:
    """A sentence for each of the first methods, on the least and the greatest of its values."""
    sentences = []
    for method, name in enumerate(figures.methods[:_NAMED]):
        phrases = []
        for measure in measures:
            values = figures.values(measure)[:, method]
            if not np.isnan(values).all():
                ends = dict.fromkeys(
                    _with_unit(measure, end) for end in (np.nanmin(values), np.nanmax(values))
                )
                phrases.append(MEASURES[measure].phrase.format(" to ".join(ends)))
        if phrases:
            subject = (
                f"The interval of {name}"
                if "level" in figures.job
                else f"The {name}"
                if "bands" in figures.job
                else name
            )
            sentences.append(f"{subject} {listed(phrases)}.")
    if sentences and len(figures.methods) > _NAMED:
        sentences.append(f"The tables have all {len(figures.methods)} methods.")
    return sentences


def reach(figures: Figures, sweep: Sweep, method: int) -> str:
    """Where a test has the wanted power, by linear interpolation. It is empty if the test gave nothing."""
    assert figures.number_key is not None
    key = figures.keys[figures.number_key]
    power = figures.values("rejected")[sweep.scenarios, method]
    numbers, power = sweep.numbers[~np.isnan(power)], power[~np.isnan(power)]
    if not len(power):
        return ""
    is_enough = power >= POWER
    if is_enough.all():
        return f"at every {key}"
    if not is_enough.any():
        return f"at none of these values ({power.max():.0%} at most)"
    crossings = []
    for at in np.flatnonzero(np.diff(is_enough)):
        share = (POWER - power[at]) / (power[at + 1] - power[at])
        number = float(f"{numbers[at] + share * (numbers[at + 1] - numbers[at]):.2g}")
        crossings.append(f"{'up to' if is_enough[at] else 'from'} about {key} = {number:g}")
    return listed(crossings)


def _crossings(figures: Figures, sweep: Sweep) -> float:
    """How many tests reach the power along a sweep. One that has it throughout counts half."""
    is_enough = figures.values("rejected")[sweep.scenarios] >= POWER
    return float(is_enough.any(axis=0).sum() - is_enough.all(axis=0).sum() / 2)


def _power(figures: Figures) -> list[str]:
    sentences = []
    # A sweep without an effect, in which no test gets that far, answers nothing.
    telling = sorted(figures.sweeps, key=lambda sweep: -_crossings(figures, sweep))
    for sweep in telling[: 1 if len(figures.sweeps) > 2 else 2]:
        reaches = [
            (name, reach(figures, sweep, method)) for method, name in enumerate(figures.methods[:_NAMED])
        ]
        for index, (name, where) in enumerate(own for own in reaches if own[1]):
            start = f"With {sweep.others}, " if sweep.others and not index else ""
            sentences.append(f"{start}{name} has {'it' if index else f'a power of {POWER:.0%}'} {where}.")
    if len(figures.sweeps) > 2 or len(figures.methods) > _NAMED:
        sentences.append("A table has the others.")
    at_zero = [own.scenarios[index] for own in figures.sweeps for index in np.flatnonzero(own.numbers == 0)]
    values = figures.values("rejected")[at_zero]
    if not np.isnan(values).all():
        assert figures.number_key is not None
        ends = dict.fromkeys(_with_unit("rejected", end) for end in (np.nanmin(values), np.nanmax(values)))
        sentences.append(
            f"At {figures.keys[figures.number_key]} = 0, {' to '.join(ends)} of the replications reject."
        )
    return sentences


def _failures(figures: Figures) -> str:
    counts = figures.preview["failed"].sum(axis=0)
    parts = [f"{name} in {count:,}" for name, count in zip(figures.methods, counts, strict=True) if count]
    return f"Replications are left out where a method failed: {_some_of(parts)}." if parts else ""
