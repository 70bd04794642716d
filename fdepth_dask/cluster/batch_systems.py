"""The commands of each batch system, and how to read what they print."""

import re
from dataclasses import dataclass

from fdepth_dask.cluster.supervisor import Listed


@dataclass(frozen=True)
class BatchSystem:
    """Sites print banners around any output, so each pattern matches a whole answer and not just digits."""

    submit: str
    # Patterns for the job's id in the answer to a submission. The first that matches counts.
    accepted: tuple[str, ...]
    cancel: str
    # The command that lists the user's jobs, and the pattern of what follows the id in a line.
    queue: tuple[str, ...]
    row: str
    # Patterns of states. A job in any other state counts as running.
    pending: str
    failed: str
    reads_standard_input: bool = False
    # How long a new job may be missing from the list, in seconds.
    lag: float = 60

    def job_in(self, answer: str) -> re.Match[str] | None:
        """The match whose group `id` is the job that a submission was given."""
        for pattern in self.accepted:
            found = list(re.finditer(pattern, answer, re.MULTILINE))
            if found:
                return found[-1]
        return None

    def jobs_in(self, answer: str) -> dict[str, tuple[Listed, str]]:
        """By id, each job's state and, if it is given, its script."""
        jobs = {}
        # A line that we cannot read still shows that its job is there.
        for line in re.finditer(rf"^ *(?P<id>\d+)\b(?:{self.row})?", answer, re.MULTILINE):
            fields = line.groupdict("")
            listed = Listed("running")
            if re.fullmatch(self.failed, fields["state"]):
                listed = Listed("failed")
            elif re.fullmatch(self.pending, fields["state"]) or not fields["state"]:
                reason = fields.get("reason", f"state {fields['state'] or 'unknown'}")
                listed = Listed("pending", "" if reason == "None" else reason)
            jobs[fields["id"]] = (listed, fields.get("script", ""))
        return jobs


SYSTEMS = {
    "slurm": BatchSystem(
        submit="sbatch",
        accepted=(
            r"Submitted batch job (?P<id>\d+)(?: on cluster (?P<cluster>\S+))?",
            r"^(?P<id>\d+)(?:;(?P<cluster>\S+))?$",  # with --parsable
        ),
        cancel="scancel",
        queue=("squeue", "--noheader", "--all", "--user={user}", "--format=%i|%T|%r|%o"),
        row=r"\|(?P<state>\w+)\|(?P<reason>[^|\n]*)\|(?P<script>.*)",
        pending=r"PENDING|CONFIGURING|REQUEUE\w*|RESV_DEL_HOLD",
        failed="SPECIAL_EXIT",
        lag=0,
    ),
    "pbs": BatchSystem(
        submit="qsub",
        accepted=(r"^(?P<id>\d+)\.[A-Za-z][\w.-]*$", r"^(?P<id>\d+)$"),
        cancel="qdel",
        queue=("qstat", "-u", "{user}"),
        row=r".* (?P<state>[A-Z]) +\S+ *$",
        pending="[QHWTM]",
        failed="[CF]",
    ),
    "sge": BatchSystem(
        submit="qsub",
        accepted=(r"Your job (?P<id>\d+) ", r"^(?P<id>\d+)$"),
        cancel="qdel",
        queue=("qstat", "-u", "{user}"),
        row=r"(?: +\S+){3} +(?P<state>[A-Za-z]+) ",
        pending=r"\w*q\w*",
        failed=r"E\w*",
    ),
    "lsf": BatchSystem(
        submit="bsub",
        accepted=(r"Job <(?P<id>\d+)> is submitted",),
        cancel="bkill",
        queue=("bjobs", "-w"),
        row=r" +\S+ +(?P<state>[A-Z]+) ",
        pending="PEND|PSUSP|WAIT|PROV",
        failed="DONE|EXIT|ZOMBI",
        reads_standard_input=True,
    ),
}
