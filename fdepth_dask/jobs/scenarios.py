"""`vary`: a job for each combination of the values that some of its keys are to take."""

import math
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from itertools import product
from typing import Any

from fdepth_dask.config.document import Document, as_typed, plain_data
from fdepth_dask.curves.generators import GENERATORS, generator_parameters
from fdepth_dask.errors import suggest

VARY = "vary"
MOST_SCENARIOS = 1000
# They say what the run is, and not what it computes.
_FIXED_KEYS = ("kind", "name", "block_size", "published", VARY)


def scenarios_of(document: Document, job_keys: Collection[str]) -> Iterator[tuple[dict[str, str], Document]]:
    """For each scenario, its values of the varied keys as text, and its whole job."""
    document = document.copy()
    _move_simulated_lists(document)
    vary = _checked(document, job_keys)
    for choices in product(*(enumerate(values) for values in vary.values())):
        scenario = document.copy()
        # A key that sets a whole block comes before those within it.
        for key, (index, value) in sorted(zip(vary, choices, strict=True), key=lambda pair: len(pair[0])):
            place = f"{document.place([VARY, key, index])} ({key} = {as_text(value)})"
            scenario.assign(key, plain_data(value), place)
        yield {key: as_text(value) for key, (_, value) in zip(vary, choices, strict=True)}, scenario


def as_text(value: Any) -> str:
    """A varied value as tables show it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {as_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_text, value))}]"
    return "none" if value is None else str(as_typed(value))


def _move_simulated_lists(document: Document) -> None:
    """Under `data.simulate`, a list where one value belongs is short for `vary`."""
    data = document.content.get("data")
    block = data.get("simulate") if isinstance(data, dict) else None
    if not isinstance(block, dict) or not isinstance(document.content.get(VARY) or {}, dict):
        return
    models = block.get("model") if isinstance(block.get("model"), list) else [block.get("model")]
    may_be_lists = {
        key
        for model in models or ()
        if isinstance(model, str) and model in GENERATORS
        for key, default in generator_parameters(model).items()
        if not isinstance(default, str | int | float)
    }
    for name in [name for name in block if isinstance(block[name], list) and name not in may_be_lists]:
        key, location = f"data.simulate.{name}", ("data", "simulate", name)
        vary = document.content[VARY] = document.content.get(VARY) or {}
        if key in vary:
            raise document.error(location, f"{key} has a list here and under `vary`. Keep one.")
        vary[key] = block.pop(name)
        document.places[VARY, key] = document.place(location)


def _checked(document: Document, job_keys: Collection[str]) -> dict[str, list[Any]]:
    vary = document.content.get(VARY)
    if vary is None:
        return {}
    if not isinstance(vary, dict):
        raise document.error([VARY], "vary: write keys with lists, as in {data.simulate.shift: [0, 1]}.")
    for key, values in vary.items():
        fault = _fault(key, values)
        if not fault and key.partition(".")[0] not in job_keys:
            is_misspelt = get_close_matches(key, job_keys, cutoff=0.75)
            inner = f"An inner key needs its path, as in data.simulate.{key} or split.train."
            fault = f"unknown key '{key}'. {suggest(key, job_keys) if is_misspelt else inner}"
        if fault:
            raise document.error([VARY, key], f"vary: {fault}")
    count = math.prod(map(len, vary.values()))
    if count > MOST_SCENARIOS:
        sizes = " × ".join(f"{len(values):,}" for values in vary.values())
        raise document.error(
            [VARY],
            f"vary: {sizes} values make {count:,} scenarios, and a study holds at most {MOST_SCENARIOS:,}. "
            "List fewer, or divide them among several jobs.",
        )
    return vary


def _fault(key: str, values: Any) -> str | None:
    if not all(key.split(".")):
        return f"'{key}' is no key. Write one such as data.simulate.shift."
    if key.partition(".")[0] in _FIXED_KEYS:
        return f"{key} is the same for all scenarios. Set it outside `vary`."
    if isinstance(values, dict) and values:
        return f"write a key within {key} with dots, as in {key}.{next(iter(values))}: [...]."
    if not isinstance(values, list) or not values:
        return f"{key} needs a list of values, such as [0, 1]."
    texts = list(map(as_text, values))
    if len(set(texts)) < len(texts):
        return f"a value of {key} is listed twice. List each once."
    return None
