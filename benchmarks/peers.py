"""`fd.depth` beside fdars and scikit-fda on the same random walks: peers.py PYTHON_OF_THE_PEERS"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import describe_machine, row
from scipy.stats import spearmanr

CONTESTS = [
    ("kfsd", 2_000, "fdars", 80),
    ("fsd", 8_000, "fdars", 30),
    ("hmd", 8_000, "fdars", 25),
    ("mbd", 100_000, "fdars", 15),
    ("fmd", 100_000, "fdars", 15),
    ("mbd", 2_000, "fdars", 1),
    ("fmd", 2_000, "fdars", 1),
    ("mbd", 100_000, "scikit-fda", 20),
    ("rtd", 100_000, "fdars", 8),
]


def seconds(python: str, *arguments: str) -> float:
    script = str(Path(__file__).with_name("contestant.py"))
    return float(subprocess.run([python, script, *arguments], check=True, stdout=subprocess.PIPE).stdout)


def main(peer_python: str) -> None:
    describe_machine()
    row("Depth", "Curves", "Peer", "Peer (s)", "Ours (s)", "Ratio", "Target", "Rank correlation")
    for depth, count, peer, target in CONTESTS:
        with tempfile.TemporaryDirectory() as folder:
            np.save(
                Path(folder, "curves.npy"), np.random.default_rng(0).normal(size=(count, 100)).cumsum(axis=1)
            )
            theirs, ours = (
                seconds(peer_python, peer, depth, folder),
                seconds(sys.executable, "ours", depth, folder),
            )
            # The packages scale and integrate differently, but must order the curves alike.
            likeness = spearmanr(*(np.load(Path(folder, f"{name}.npy")) for name in (peer, "ours"))).statistic
        row(
            depth.upper(),
            f"{count:,}",
            peer,
            f"{theirs:.3g}",
            f"{ours:.3g}",
            f"{theirs / ours:.1f}×",
            f"{target}×",
            f"{likeness:.4f}",
        )
        # RTD's projections are random: two runs of fdars itself correlate at about 0.72.
        if likeness < (0.6 if depth == "rtd" else 0.999):
            sys.exit(f"{peer} and we do not compute the same {depth}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
