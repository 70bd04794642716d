"""Errors and detection rates on whole public collections, beside the peers: accuracy.py [SUBJECT]...

Each subject is a module in subjects/. The collections are read from ../shared, or from the folder that
FDEPTH_DASK_SHARED names.
"""

import sys

from measuring import SHARED, run_subjects

if __name__ == "__main__":
    if not (SHARED / "benchmarks").is_dir():
        sys.exit(f"The public collections are not in {SHARED}. Set FDEPTH_DASK_SHARED to their folder.")
    run_subjects("accuracy")
