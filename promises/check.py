"""Sets each stated rate against the one that a study measures: check.py [--short] [--out DIR] [JOB]...

It fails where a rate is worse than its limit by three standard errors.
"""

import argparse
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from ruamel.yaml import YAML

HERE = Path(__file__).resolve().parent
COMMAND = Path(sys.executable).with_name("fdepth-dask")
STANDARD_ERRORS = 3
# The short form has this share of the replications, and enough for a standard error.
SHORT_SHARE, FEWEST = 0.04, 6


@dataclass(frozen=True)
class Promise:
    """A row of stated.yaml. Rates are in percent."""

    promise: str
    data: str
    job: str
    method: str
    measure: str
    stated: float
    # The least and the greatest rate that keep it.
    limits: tuple[float, float]
    # The measure that shows what the rate has cost.
    beside: str | None = None
    # Queries of measures.csv: for the scenarios that the row is about, and for those that give the power.
    where: str | None = None
    power_where: str | None = None

    def rows(self, measures: pd.DataFrame, measure: str, where: str | None) -> pd.DataFrame:
        rows = measures[(measures["method"] == self.method) & (measures["measure"] == measure)]
        rows = rows if where is None else rows.query(where, engine="python")
        if rows.empty or rows["value"].isna().any():
            sys.exit(f"{self.job} has not measured {measure} of {self.method}.")
        return rows

    def judged(self, measures: pd.DataFrame) -> tuple[list[str], list[str]]:
        """The cells of its row in the table, and the scenarios in which it is broken."""
        rows = self.rows(measures, self.measure, self.where)
        rates, errors = 100 * rows["value"], 100 * rows["standard_error"]
        least, most = self.limits
        # 0 and 100 are no limits, so a rate near them is not the worst.
        sides = [least - rates] * (least > 0) + [rates - most] * (most < 100)
        excess = pd.concat(sides, axis=1).max(axis=1)
        worst = excess.idxmax()
        names = rows.iloc[:, : rows.columns.get_loc("method")].astype(str).apply(", ".join, axis=1)
        measured = f"{rates[worst]:.1f} ± {errors[worst]:.1f}"
        if len(rows) > 1:
            measured += f" ({names[worst]})"
        cost = ""
        if self.beside is not None:
            values = self.rows(measures, self.beside, self.power_where or self.where)["value"]
            texts = [
                f"{end:.3g}" if self.beside == "width" else f"{end:.0%}" for end in values.agg(["min", "max"])
            ]
            cost = (
                f"{'power' if self.beside == 'rejected' else self.beside} {' to '.join(dict.fromkeys(texts))}"
            )
        broken = rows.index[excess > STANDARD_ERRORS * errors]
        cells = [self.promise, self.data, f"{self.stated:g}", measured, cost]
        return cells, [
            f"{self.promise}, {self.job} {names.get(own, '')}: {rates[own]:.1f}%" for own in broken
        ]


def submit(jobs: list[str], out: Path, short: bool) -> None:
    yaml = YAML(typ="safe")
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{name}.yaml") for name in jobs]
        for path in paths:
            job = yaml.load(HERE / "jobs" / path.name)
            if short:
                job["replications"] = max(FEWEST, round(SHORT_SHARE * job["replications"]))
            yaml.dump(job, path)
        options = ["--plugin", HERE / "untidy.py", "--plugin", HERE / "effects.py", "--out", out, "--fresh"]
        subprocess.run([COMMAND, "submit", *paths, *options], check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help="by default, all")
    parser.add_argument("--short", action="store_true", help="few replications, for CI")
    parser.add_argument("--out", type=Path, default=Path("runs/promises"))
    parser.add_argument("--reprint", action="store_true", help="judge the runs that are there")
    options = parser.parse_args()
    promises = [Promise(**row) for row in YAML(typ="safe").load(HERE / "stated.yaml")]
    promises = [own for own in promises if own.job in options.jobs or not options.jobs]
    if not promises:
        sys.exit(f"No promise is measured by {', '.join(options.jobs)}. Name a job of promises/jobs.")
    if not options.reprint:
        submit(list(dict.fromkeys(own.job for own in promises)), options.out, options.short)

    print("| Promise | Data | Stated | Measured, at worst | Beside it |\n|---|---|--:|---|---|")
    broken = []
    for promise in promises:
        cells, failures = promise.judged(pd.read_csv(options.out / promise.job / "measures.csv"))
        print(f"| {' | '.join(cells)} |")
        broken += failures
    if broken:
        sys.exit("\n".join(["These promises are broken:", *broken]))


if __name__ == "__main__":
    main()
