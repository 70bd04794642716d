"""Guesses about a table's shape: named rules, of which the first that applies gives the answer.

A rule that is only likely has a note, and one without an answer refuses the file. Both have hints, which
`jobs.trials` then tries. Each list of rules stands beside the facts that it looks at.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from fdepth_dask.errors import Change, InputError, notify

Facts = TypeVar("Facts")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Guess(Generic[Facts, Answer]):
    """One guess. In its `message`, {0.name} stands for one of the facts."""

    name: str
    applies: Callable[[Facts], Any]
    answer: Answer | None
    message: str = ""
    hints: Callable[[Facts], list[Change]] = lambda facts: []


def decide(rules: Sequence[Guess[Facts, Answer]], facts: Facts) -> Answer:
    """The answer of the first rule that applies. The last of each list always does."""
    rule = next(rule for rule in rules if rule.applies(facts))
    if rule.answer is None:
        raise InputError(rule.message.format(facts), rule.hints(facts))
    if rule.message:
        notify(rule.message.format(facts), hints=rule.hints(facts))
    return rule.answer


def always(facts: object) -> bool:
    return True
