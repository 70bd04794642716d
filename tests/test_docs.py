"""Each page's examples run in order, in an empty directory."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest
from helpers import COMMAND, REPOSITORY, command, in_process

import fdepth_dask as fd

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]
# A brief question runs in this process.
ON_A_CLUSTER = ("submit",)
SLOW_PAGES = (
    "unusual-days.md",
    "regression.md",
    "comparing.md",
    "jobs.md",
    "spectra.md",
    "clusters.md",
    "python.md",
    "gait.md",
    "studies.md",
)


def examples(page):
    """Language, tag and text. The tag of a file is its name."""
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run_line(line, client):
    program, *arguments = shlex.split(line, comments=True)
    if program == "make":
        assert (
            subprocess.run(["make", "--dry-run", *arguments], cwd=REPOSITORY, capture_output=True).returncode
            == 0
        )
    elif "--detach" in arguments:
        assert command(*arguments).returncode == 0
    else:
        assert program == "fdepth-dask"
        shared = (
            ["--scheduler", client.scheduler.address]
            if arguments[0] in ON_A_CLUSTER and "--cluster" not in arguments
            else []
        )
        result = in_process(*arguments, *shared)
        assert result.exit_code == 0, result.stderr


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] if page.name in SLOW_PAGES else [])
        for page in PAGES
        if examples(page)
    ],
)
def test_examples(page, client, tmp_path, monkeypatch, own_depths):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}
    for language, tag, text in examples(page):
        if language == "python" and not tag:
            exec(compile(text, str(page), "exec"), names)
        elif language in ("yaml", "csv", "text", "python"):
            Path(tag).write_text(text)
        elif language == "sh" and tag != "slurm":
            for line in text.splitlines():
                run_line(line, client)


@pytest.mark.slurm
def test_slurm_examples(tmp_path):
    in_process("examples", tmp_path)
    with (tmp_path / "cluster" / "slurm.yaml").open("a") as file:
        file.write("host: 127.0.0.1\n")
    environment = os.environ | {"PATH": f"{Path(COMMAND).parent}:{os.environ['PATH']}"}
    for _, tag, text in examples(REPOSITORY / "docs" / "clusters.md"):
        if tag == "slurm":
            subprocess.run(["bash", "-ec", text], cwd=tmp_path, env=environment, check=True, timeout=200)
    assert [fd.open_run(tmp_path / "runs" / kind).kind for kind in ("depth", "classify")] == [
        "depth",
        "classify",
    ]


def test_links_lead_somewhere_and_the_api_is_documented():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists()
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
    text = (REPOSITORY / "docs" / "python.md").read_text()
    assert set(re.findall(r"\bfd\.(\w+)", text)) == set(fd.__all__) - {"__version__"}
    assert all(getattr(fd, name) for name in fd.__all__)
