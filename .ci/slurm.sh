# Sourced by .ci/run: a one-node Slurm on loopback, in a temporary directory. Needs root.

start_slurm() {
    SLURM_HOME=$(mktemp -d /tmp/fdepth-slurm.XXXXXX)
    chmod 755 "$SLURM_HOME"
    mkdir "$SLURM_HOME/state" "$SLURM_HOME/spool"
    (umask 077 && head -c 1024 /dev/urandom > "$SLURM_HOME/munge.key")
    local host ports
    # Free ports, so that another Slurm on this machine does not matter.
    read -ra ports < <(python3 -c 'from socket import create_server as s; print(*(x.getsockname()[1] for x in [s(("127.0.0.1", 0)) for _ in "ab"]))')
    host=$(hostname -s)
    export SLURM_CONF="$SLURM_HOME/slurm.conf"
    cat > "$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=${ports[0]}
SlurmdPort=${ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket=$SLURM_HOME/munge.socket
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
OverTimeLimit=2
StateSaveLocation=$SLURM_HOME/state
SlurmdSpoolDir=$SLURM_HOME/spool
SlurmctldPidFile=$SLURM_HOME/slurmctld.pid
SlurmdPidFile=$SLURM_HOME/slurmd.pid
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
CONF
    munged -F -f --key-file="$SLURM_HOME/munge.key" --socket="$SLURM_HOME/munge.socket" \
        --pid-file="$SLURM_HOME/munged.pid" --seed-file="$SLURM_HOME/munge.seed" > "$SLURM_HOME/munged.log" 2>&1 &
    SLURM_DAEMONS=($!)
    for _ in $(seq 50); do [[ -S "$SLURM_HOME/munge.socket" ]] && break; sleep 0.2; done
    slurmctld -D > "$SLURM_HOME/slurmctld.log" 2>&1 &
    SLURM_DAEMONS+=($!)
    slurmd -D > "$SLURM_HOME/slurmd.log" 2>&1 &
    SLURM_DAEMONS+=($!)
    for _ in $(seq 60); do
        [[ "$(sinfo -h -o %t 2>/dev/null)" == idle ]] && return
        sleep 1
    done
    tail "$SLURM_HOME"/*.log
    echo "Slurm did not start." >&2
    return 1
}

stop_slurm() {
    kill "${SLURM_DAEMONS[@]}" 2>/dev/null || true
    wait "${SLURM_DAEMONS[@]}" 2>/dev/null || true
    rm -rf "$SLURM_HOME"
}
