"""The findings of a comparison of groups, in words."""

import re

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.methods.group_tests.findings import Findings, GroupVerdict
from fdepth_dask.methods.group_tests.means import Stretch
from fdepth_dask.support.wording import channel_name, group_name, listed

# What each test looks at.
SUBJECTS = {"envelope": "means (envelope)", "spread": "spread", "kernel": "anything (kernel)"}
# A name with its unit, such as "knee (°)" or "load [kW]".
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]{1,12})[)\]]", re.DOTALL)
_NAMED_CHANNELS = 3


def conclusion(findings: Findings) -> str:
    """The answer, in a sentence or two."""
    answer = _answer(findings)
    if findings.model is not None and findings.model.adjusted_for:
        answer = f"Adjusted for {listed(list(findings.model.adjusted_for))}, {answer[0].lower()}{answer[1:]}"
    return f"{answer} {findings.remark}".strip()


def _answer(findings: Findings) -> str:
    p_value = f"p = {written_p(findings.p_value, findings.alpha)}"
    found, nothing = _verdict_words(findings)
    if findings.p_value <= findings.alpha:
        p_value = ", ".join(filter(None, [p_value, findings.caveat]))
        return f"{found} ({p_value}): {_how(findings)}.{_remark_on_means(findings)}"
    estimates = None if findings.means is None else findings.means.estimates
    if estimates is not None and np.isnan(estimates.estimate).all():
        return "Nothing can be compared: there is no stretch in which all that is compared was observed."
    if findings.least_p_value == 1:
        return f"{nothing} ({p_value}): the tests see the same however the labels are permuted."
    if findings.least_p_value > findings.alpha:
        too_few = units_of(findings) if findings.complete else "permutations"
        least = written_p(findings.least_p_value, findings.alpha)
        return (
            f"Too few {too_few} to tell ({p_value}): the least possible p-value is {least}, so no difference "
            f"could be significant at {percent(findings.alpha)}."
        )
    return f"{nothing} ({p_value}).{_what_was_missed(findings)}"


def _verdict_words(findings: Findings) -> tuple[str, str]:
    """For a finding, and for none."""
    model = findings.model
    if model is None or (model.against is None and not _is_effect(findings)):
        return "The groups differ", "No difference found"
    if model.against is not None:
        return f"The mean differs from {model.effect.parts[0].compared.against}", "No difference found"
    if not model.effect.is_number:
        names = listed(model.effect.name.split(":"))
        return f"There is an interaction of {names}", f"No interaction of {names} found"
    return f"The curves change with {model.effect.name}", f"No effect of {model.effect.name} found"


def _is_effect(findings: Findings) -> bool:
    """Whether a slope or an interaction is tested, and no difference of means."""
    effect = None if findings.model is None else findings.model.effect
    return effect is not None and (effect.is_number or bool(effect.parts[0].compared.subject))


def design_sentence(findings: Findings) -> str:
    """What was permuted, how often, and the least p-value that this allows."""
    design = findings.design
    model = findings.model
    if model is not None:
        within = ", each compared with itself" if model.is_within else ""
        what = f"the signs of {design.subjects:,} {units_of(findings)}{within}"
    elif design.is_paired:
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
    if findings.takes_observed:
        sentence += " The means were tested on what was observed, and on no filled value."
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
    unit = _measured(findings, stretch.channel)[1]
    least, greatest = (_amount(abs(size), unit) for size in (stretch.least, stretch.greatest))
    amount = greatest if least == greatest else f"{least} to {greatest}"
    direction = "higher" if stretch.greatest > 0 else "lower"
    return f"{amount} {direction} {stretch.compared.comparison}"


def finding(findings: Findings, verdict: GroupVerdict) -> str:
    """What one test has found, in a few words."""
    if not findings.is_significant(verdict):
        return "no difference found"
    if verdict.mean_ranks is not None:
        names = findings.design.names
        outer, inner = (
            group_name(names[at]) for at in (verdict.mean_ranks.argmin(), verdict.mean_ranks.argmax())
        )
        return f"the curves of {outer} lie further out than those of {inner}"
    if _is_effect(findings):
        return "there is an effect"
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
    if stretch.compared.subject:
        subject = f"{stretch.compared.subject} in {subject}" if name else stretch.compared.subject
    return f"{subject} is {stretch_difference(findings, stretch)}, {stretch_place(findings, stretch)}"


def _remark_on_means(findings: Findings) -> str:
    others = len(findings.stretches) - 1
    if others > 0:
        start = "It shows" if _is_effect(findings) else "The means differ"
        return f" {start} in {others:,} more {'stretch' if others == 1 else 'stretches'}."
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
    if _is_effect(findings):
        return f" It could still be up to {listed(amounts)}{rest}."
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
