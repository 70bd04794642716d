"""The findings of a comparison of groups, in words."""

import re

from fdepth_dask.curves.axes import Axes
from fdepth_dask.methods.group_tests.findings import Findings, GroupVerdict, Stretch
from fdepth_dask.support.wording import channel_name, listed

# What each test looks at.
SUBJECTS = {"envelope": "means (envelope)", "spread": "spread", "kernel": "anything (kernel)"}
# A name with its unit, such as "knee (°)" or "load [kW]".
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]{1,12})[)\]]", re.DOTALL)
_NAMED_CHANNELS = 3


def conclusion(findings: Findings) -> str:
    """The answer, in a sentence or two."""
    p_value = f"p = {written_p(findings.p_value, findings.alpha)}"
    if findings.p_value <= findings.alpha:
        return f"The groups differ ({p_value}): {_how(findings)}.{_remark_on_means(findings)}"
    if findings.least_p_value == 1:
        return f"No difference found ({p_value}): the tests see the same however the labels are permuted."
    if findings.least_p_value > findings.alpha:
        too_few = units_of(findings) if findings.complete else "permutations"
        least = written_p(findings.least_p_value, findings.alpha)
        return (
            f"Too few {too_few} to tell ({p_value}): the least possible p-value is {least}, so no difference "
            f"could be significant at {percent(findings.alpha)}."
        )
    return f"No difference found ({p_value}).{_what_was_missed(findings)}"


def design_sentence(findings: Findings) -> str:
    """What was permuted, how often, and the least p-value that this allows."""
    design = findings.design
    if design.is_paired:
        what = f"labels within each of {design.subjects:,} subjects"
    elif design.has_subjects:
        what = f"{design.subjects:,} whole subjects"
    else:
        what = f"{design.subjects:,} curves"
    count = f"{findings.permutations:,} permutations"
    if findings.complete:
        count = f"All {findings.permutations + 1:,} arrangements"
    least = written_p(findings.least_p_value, findings.alpha)
    sentence = f"{count} of {what}; the least possible p-value is {least}."
    if findings.means is not None and findings.means.studentised:
        sentence += " The test of the means allows for unequal variances."
    return sentence


def units_of(findings: Findings) -> str:
    """What a group's size counts."""
    return "subjects" if findings.design.has_subjects else "curves"


def written_p(p_value: float, alpha: float) -> str:
    """With two digits, or as many as show on which side of `alpha` it lies."""
    texts = (f"{p_value:.{digits}g}" for digits in range(2, 18))
    return next(text for text in texts if (float(text) <= alpha) == (p_value <= alpha))


def percent(share: float) -> str:
    """Such as 5% or 0.1%."""
    return f"{100 * share:.10g}%"


def stretch_place(findings: Findings, stretch: Stretch) -> str:
    """Such as "from 72% to 88%"."""
    axes, grid = findings.layout.axes, findings.layout.grid
    if len(grid) > 1 and stretch.last - stretch.first == len(grid) - 1:
        return "throughout"
    first, last = (_grid_text(axes, grid[end], grid[-1] - grid[0]) for end in (stretch.first, stretch.last))
    name, unit = _name_and_unit(axes.grid)
    prefix = f"{name} " if name and not unit and axes.kind == "number" else ""
    return f"at {prefix}{first}" if first == last else f"from {prefix}{first} to {last}"


def stretch_difference(findings: Findings, stretch: Stretch) -> str:
    """Such as "5° to 8° lower in b than in a"."""
    names = findings.design.names
    unit = _measured(findings, stretch.channel)[1]
    least, greatest = (_amount(abs(size), unit) for size in (stretch.least, stretch.greatest))
    amount = greatest if least == greatest else f"{least} to {greatest}"
    direction = "higher" if stretch.greatest > 0 else "lower"
    other = "overall" if stretch.other is None else f"in {_group(names[stretch.other])}"
    return f"{amount} {direction} in {_group(names[stretch.group])} than {other}"


def finding(findings: Findings, verdict: GroupVerdict) -> str:
    """What one test has found, in a few words."""
    if not findings.is_significant(verdict):
        return "no difference found"
    if verdict.mean_ranks is not None:
        names = findings.design.names
        outer, inner = (
            _group(names[at]) for at in (verdict.mean_ranks.argmin(), verdict.mean_ranks.argmax())
        )
        return f"the curves of {outer} lie further out than those of {inner}"
    return "the means differ" if verdict.test == "envelope" else "the curves are not alike"


def _how(findings: Findings) -> str:
    found = {verdict.test: verdict for verdict in findings.verdicts if findings.is_significant(verdict)}
    clauses = []
    if findings.stretches:
        clauses.append(_main_stretch(findings))
    elif "envelope" in found:
        clauses.append("their means differ, though at no single point")
    if "spread" in found:
        clauses.append(finding(findings, found["spread"]))
    if clauses:
        return "; and ".join(clauses)
    if len(findings.verdicts) == 1:
        return "in the level, shape or roughness of their curves"
    return "only the kernel test sees it, which points to the shape or roughness of single curves"


def _main_stretch(findings: Findings) -> str:
    stretch = findings.stretches[0]
    name = _measured(findings, stretch.channel)[0]
    subject = channel_name(name) if name.isdecimal() else f"the {name or 'mean'}"
    return f"{subject} is {stretch_difference(findings, stretch)}, {stretch_place(findings, stretch)}"


def _remark_on_means(findings: Findings) -> str:
    others = len(findings.stretches) - 1
    if others > 0:
        return f" The means differ in {others:,} more {'stretch' if others == 1 else 'stretches'}."
    if findings.means is None or findings.is_significant(findings.verdicts[0]):
        return ""
    return f" No difference of the means was found.{_what_was_missed(findings)}"


def _what_was_missed(findings: Findings) -> str:
    if findings.means is None:
        return ""
    possible = findings.means.possible_differences
    if possible is None:
        return f" With so few {units_of(findings)}, the means could still differ by any amount."
    amounts = []
    for channel, size in enumerate(possible[:_NAMED_CHANNELS]):
        name, unit = _measured(findings, channel)
        amount = _amount(size, unit)
        amounts.append(f"{amount} in {channel_name(name)}" if len(possible) > 1 else amount)
    rest = f", in the first {_NAMED_CHANNELS} channels" if len(possible) > _NAMED_CHANNELS else ""
    return f" The means could still differ by up to {listed(amounts)}{rest}."


def _measured(findings: Findings, channel: int) -> tuple[str, str]:
    """The name and the unit of a channel's values. Either may be empty."""
    name, unit = _name_and_unit(findings.layout.axes.values)
    if findings.layout.channels is None:
        return name, unit
    own_name, own_unit = _name_and_unit(findings.layout.channels[channel])
    # A view has a name and no unit, and then the channel's own unit no longer holds.
    return own_name, unit if name else own_unit


def _name_and_unit(text: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(text)
    return (match[1], match[2]) if match else (text, "")


def _group(name: str) -> str:
    """A bare number would not read as a group."""
    return f"group {name}" if re.fullmatch(r"[-+.\d]+", name) else name


def _amount(size: float, unit: str) -> str:
    """To two digits."""
    return _with_unit(f"{float(f'{size:.2g}'):,.10g}", unit)


def _grid_text(axes: Axes, point: float, span: float) -> str:
    if axes.kind != "number":
        return axes.text(point)
    # The fewest digits that put it within a two-thousandth of the grid's span.
    rounded = (float(f"{point:.{digits}g}") for digits in range(2, 18))
    shortest = next(number for number in rounded if abs(number - point) <= span / 2000)
    return _with_unit(axes.text(shortest), _name_and_unit(axes.grid)[1])


def _with_unit(number: str, unit: str) -> str:
    return f"{number}{unit}" if unit in ("", "°", "%") else f"{number} {unit}"
