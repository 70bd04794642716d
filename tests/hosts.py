"""A login node and two compute nodes with Slurm, made of namespaces on this machine.

Two networks join them, and none leads outside. All share this machine's files. Everything ends with the
process that holds its namespaces, which ends with the test process.
"""

import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
from helpers import wait_until

NAMES = ("login", "node1", "node2")
# Names and Slurm use eth0. It comes second, so that taking the first interface is a mistake that shows.
NETWORKS = {"ib0": "10.78.0", "eth0": "10.77.0"}
UNSHARE = ("unshare", "--net", "--uts", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc")
SLURM = """
ClusterName=hosts
SlurmctldHost=login(10.77.0.1)
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
NodeName=node1 NodeAddr=10.77.0.2 CPUs=1 RealMemory=4000
NodeName=node2 NodeAddr=10.77.0.3 CPUs=1 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def obstacle():
    """Why this machine cannot hold the site, if it cannot."""
    for tool in ("unshare", "nsenter", "ip", "ss", "munged", "slurmctld", "slurmd"):
        if not shutil.which(tool):
            return f"{tool} is not installed"
    trial = "ip link add br0 type bridge && ip link add type veth && mount -t tmpfs none /tmp"
    result = subprocess.run([*UNSHARE, "sh", "-c", trial], capture_output=True, text=True)
    return f"this machine cannot make namespaces: {result.stderr.strip()}" if result.returncode else None


class Host:
    def __init__(self, stack, name, slurm_conf):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = stack.enter_context(subprocess.Popen([*UNSHARE, "bash", "-c", "echo; read"], **pipes))
        holder.stdout.readline()
        self.name, self.pid, self.slurm_conf = name, holder.pid, slurm_conf

    def _inside(self, arguments):
        enter = ["nsenter", f"--target={self.pid}", "--net", "--uts", "--mount"]
        enter.append(f"--pid=/proc/{self.pid}/ns/pid_for_children")
        return [*enter, "env", f"--chdir={Path.cwd()}", f"SLURM_CONF={self.slurm_conf}", *map(str, arguments)]

    def run(self, *arguments, check=True):
        result = subprocess.run(self._inside(arguments), capture_output=True, text=True, timeout=200)
        assert not (check and result.returncode), result.stderr
        return result

    @contextmanager
    def started(self, *arguments, output=subprocess.PIPE):
        with subprocess.Popen(self._inside(arguments), stdout=output, stderr=output, text=True) as entry:
            try:
                yield entry
            finally:
                # nsenter passes no signal on.
                for end in (psutil.Process.terminate, psutil.Process.kill):
                    with suppress(psutil.NoSuchProcess, subprocess.TimeoutExpired):
                        for process in psutil.Process(entry.pid).children() if entry.poll() is None else ():
                            end(process)
                        entry.wait(60)

    @contextmanager
    def covered(self, folder, *options):
        """With an empty file system mounted over `folder`, on this host alone."""
        self.run("mount", "-t", "tmpfs", *options, "none", folder)
        try:
            yield
        finally:
            self.run("umount", "--lazy", folder)


def _connect(switch, hosts, folder):
    for network in NETWORKS:
        switch.run("sh", "-ec", f"ip link add {network} type bridge; ip link set {network} up")
    for number, host in enumerate(hosts, 1):
        for network, prefix in NETWORKS.items():
            port = f"{host.name}-{network}"
            # The process id is this machine's, so only the network of the switch is entered.
            cable = [
                "ip",
                "link",
                "add",
                port,
                "type",
                "veth",
                "peer",
                "name",
                network,
                "netns",
                str(host.pid),
            ]
            subprocess.run(["nsenter", f"--target={switch.pid}", "--net", *cable], check=True)
            switch.run("ip", "link", "set", port, "master", network, "up")
            host.run(
                "sh", "-ec", f"ip address add {prefix}.{number}/24 dev {network}; ip link set {network} up"
            )
        # As on Debian, a host's own name means loopback to itself.
        (names := folder / f"{host.name}.hosts").write_text(
            "127.0.0.1 localhost\n"
            + "".join(
                f"{'127.0.1.1' if name == host.name else f'10.77.0.{at}'} {name}\n"
                for at, name in enumerate(NAMES, 1)
            )
        )
        host.run("sh", "-ec", f"hostname {host.name}; ip link set lo up; mount --bind {names} /etc/hosts")


@contextmanager
def site_in(folder):
    """The hosts by name, and the `switch` whose ports are called HOST-NETWORK."""
    (conf := folder / "slurm.conf").write_text(SLURM.format(folder=folder))
    (key := folder / "munge.key").write_bytes(os.urandom(1024))
    key.chmod(0o600)
    with ExitStack() as stack:
        hosts = {name: Host(stack, name, conf) for name in (*NAMES, "switch")}
        login, *nodes, switch = hosts.values()
        _connect(switch, [login, *nodes], folder)
        log = stack.enter_context((folder / "daemons.log").open("w"))
        files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "seed-file": "seed"}
        munge = [f"--{option}={folder}/munge.{suffix}" for option, suffix in files.items()]
        stack.enter_context(login.started("munged", "-F", "-f", *munge, output=log))
        wait_until((folder / "munge.socket").exists)
        stack.enter_context(login.started("slurmctld", "-D", output=log))
        for node in nodes:
            stack.enter_context(node.started("slurmd", "-D", output=log))
        wait_until(lambda: login.run("sinfo", "-hN", "-o", "%t", check=False).stdout.split() == ["idle"] * 2)
        yield hosts
