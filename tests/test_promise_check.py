"""The check of `make promises` can fail."""

import subprocess
import sys

import pytest
from helpers import REPOSITORY


@pytest.mark.parametrize(("rate", "status"), [(0.099, 0), (0.101, 1)])
def test_a_rate_fails_three_standard_errors_beyond_its_limit(tmp_path, rate, status):
    (tmp_path / "alarms-age").mkdir()
    (tmp_path / "alarms-age/measures.csv").write_text(
        f"method,measure,value,standard_error\nat 5%,false_alarms,{rate},0.01\nat 5%,found,0.9,0.01\n"
    )
    command = [sys.executable, REPOSITORY / "promises/check.py", "--reprint", "--out", tmp_path, "alarms-age"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, "broken" in result.stderr) == (status, bool(status))
    assert f"| 5 | {100 * rate:.1f} ± 1.0 | found 90% |" in result.stdout
