"""`fd.depth` in memory, beside the last release and the machine's own matrix product."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import describe_machine, last_release, product_rate, row, save_walks, seconds

WORK = [
    ("hmd", 20_000),
    ("hmd:default", 20_000),
    ("kfsd:rank", 20_000),
    ("kfsd:default", 2_000),
    ("kfsd:default", 6_000),
    ("fsd", 8_000),
    ("mbd", 2_000),
    ("mbd", 100_000),
    ("mbd", 1_000_000),
    ("rtd", 100_000),
]


def main(folder: Path) -> None:
    row("Depth", "Curves", "Last release (s)", "Now (s)", "Ratio")
    now, rates = {}, []
    for depth, count in WORK:
        save_walks(folder, count)
        turns = [
            [seconds(sys.executable, "ours", depth, folder, env=env) for env in (last_release(folder), None)]
            for _ in range(3)
        ]
        old, now[depth, count] = np.median(turns, axis=0)
        rates += [product_rate()] if depth == "kfsd:default" else []
        row(depth, f"{count:,}", f"{old:.3g}", f"{now[depth, count]:.3g}", f"{now[depth, count] / old:.2f}×")
    row("HMD, against HMD with a given bandwidth", f"{now['hmd:default', 20_000] / now['hmd', 20_000]:.2f}×")
    row("MBD of 1,000,000, against 100,000", f"{now['mbd', 1_000_000] / now['mbd', 100_000]:.1f}×")
    for count, rate in zip((2_000, 6_000), rates, strict=True):
        row(
            f"Exact KFSD of {count:,} as n³ flops, against {rate / 1e9:.0f} Gflop/s",
            f"{count**3 / now['kfsd:default', count] / rate:.0%}",
        )


if __name__ == "__main__":
    describe_machine()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
