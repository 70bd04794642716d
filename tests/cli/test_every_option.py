"""No option of a question is ignored in silence: it changes the results, or gets a note or an error."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import in_process

from fdepth_dask.cli.questions import question_commands
from fdepth_dask.cli.submit import run_options
from fdepth_dask.io.options import declarations

# What each command needs. The file has no column that is taken for labels unasked.
NEEDED = {
    "classify": ["x.csv", "--label", "kind"],
    "compare": ["--label", "kind", "--set", "split.folds=2", "--set", "split.replications=1"],
    "depth": [],
    "differ": ["--label", "kind"],
    "outliers": [],
    "patterns": [],
    "regress": ["--target", "size", "--set", "views=[raw]"],
}
# A value for each option that is not what it would be anyway.
VALUES = {
    **{"label": "site", "group": "who", "target": "age", "covariates": "age", "classes": "a", "sample": "9"},
    **{"seed": "1", "view": "derivative", "channel_weights": "balanced", "landmarks": "4", "same_grid": ""},
    **{"domain": "1 6", "resample": "5", "resample_method": "linear", "depth": "fsd", "depths": "fsd"},
    **{"reference": "x.csv", "by_class": "", "method": "boxplot", "methods": "knn", "context": "age"},
    **{"false_alarms": "0.1", "false_discoveries": "0.1", "threshold": "0.5", "factor": "1", "count": "3"},
    **{"effect": "age", "against": "0", "tests": "spread", "alpha": "0.3", "statistic": "f", "level": "0.5"},
    **{"variances": "unequal", "layout": "columns", "header": "--no-header", "header_rows": "2", "id": "who"},
    **{"time": "age", "value": "age", "channels": "2", "channel_axis": "1", "period": "4", "skip": "1"},
    **{"time_zone": "UTC", "ignore": "3", "labels": "x.csv", "variable": "v", "sheet": "s", "grid": "0 1"},
    **{"gaps": "0.5", "align": "stretch", "cut": "1", "separator": ";", "decimal": ",", "encoding": "utf-16"},
    **{"date_format": "%Y", "permutations": "19", "by": "meter", "as_json": "", "period_start": "06:00"},
    **{"cumulative": "", "where": "site=n", "options": "reading.yaml"},
}
# These say where and how to run; what to do about gaps and units, of which this file has none; which chance
# to take; or only the exit status.
NOT_ABOUT_THIS_FILE = {"name", "advice_in_flags", "missing", "strip", "seed", "fail_on_outliers"}
OF_ANY_COMMAND = {option.name for option in declarations()} - {"label", "group", "target", "covariates"}


def outcome(command, *options):
    result = in_process(command, "x.csv", *NEEDED[command], *options, "--name", "run", "--fresh")
    notes = {line for line in result.stderr.splitlines() if line.startswith(("Note", "Error"))}
    columns = [path.read_text().partition("\n")[0] for path in sorted(Path("runs/run").glob("*.csv"))]
    return result.exit_code, notes, (result.stdout, columns)


@pytest.mark.slow
@pytest.mark.parametrize("command", sorted(question_commands()))
def test_each_option_has_an_effect_or_a_note(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(24, 8)).round(1))
    table.iloc[0, 2] = 0.5
    described = {"kind": ["a", "b"] * 12, "site": ["n"] * 12 + ["s"] * 12, "who": np.arange(24) // 3}
    table.assign(**described, age=random.normal(size=24), size=table[0]).to_csv("x.csv", index_label="id")
    Path("reading.yaml").write_text("domain: [1, 6]\n")
    running = {option.name for option in run_options(lambda: None).__click_params__}
    status, notes, shown = outcome(command)
    assert status == 0
    silent = []
    for option in question_commands()[command].params:
        is_covered = option.name in OF_ANY_COMMAND and command != "depth"
        if option.param_type_name != "option" or option.name in running | NOT_ABOUT_THIS_FILE or is_covered:
            continue
        value = VALUES[option.name]
        found = outcome(command, *([value] if value.startswith("--") else [option.opts[0], *value.split()]))
        # That a column is no longer left out says nothing of its use.
        new_notes = [note for note in found[1] - notes if "left out" not in note]
        if (found[0], found[2]) == (0, shown) and not new_notes:
            silent.append(option.name)
    assert silent == []


def test_an_option_that_is_given_twice_gets_a_note(tmp_path):
    result = in_process("differ", tmp_path / "x.csv", "--label", "pain", "--label=sex")
    assert "--label is given more than once, and only the last counts. For two factors" in result.stderr
