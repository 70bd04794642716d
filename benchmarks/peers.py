"""`fd.depth` beside fdars and scikit-fda on the same random walks: peers.py PYTHON_OF_THE_PEERS [DEPTH]..."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import describe_machine, row, save_walks, seconds
from scipy.stats import spearmanr

CONTESTS = [
    ("kfsd", 2_000, "fdars"),
    ("fsd", 8_000, "fdars"),
    ("hmd", 8_000, "fdars"),
    *(
        (depth, count, "fdars")
        for depth in ("mbd", "fmd")
        for count in (200, 500, 1_000, 2_000, 20_000, 100_000)
    ),
    ("mbd", 100_000, "scikit-fda"),
    ("bd", 2_000, "fdars"),
    ("rtd", 100_000, "fdars"),
]


def main(peer_python: str, *depths: str) -> None:
    describe_machine()
    row("Depth", "Curves", "Peer", "Peer (s)", "Ours (s)", "Ratio", "Rank correlation")
    for depth, count, peer in CONTESTS:
        if depths and depth not in depths:
            continue
        with tempfile.TemporaryDirectory() as folder:
            save_walks(Path(folder), count)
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
            f"{likeness:.4f}",
        )
        # RTD's projections are random: two runs of fdars itself correlate at about 0.72.
        if likeness < (0.6 if depth == "rtd" else 0.999):
            sys.exit(f"{peer} and we do not compute the same {depth}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
