#!/usr/bin/env bash
# sge.sh COMMAND...: runs it beside a one-node Grid Engine, in namespaces that have only loopback. Needs root.
set -euo pipefail

if [[ -z "${SGE_HOME:-}" ]]; then
    export SGE_HOME=$(mktemp -d /tmp/fdepth-sge.XXXXXX)
    trap 'rm -rf "$SGE_HOME"' EXIT
    # Installing the packages would start their daemons, and a mail server.
    (cd "$SGE_HOME" && apt-get download -qq gridengine-{master,exec,client,common} 2> /dev/null)
    for package in "$SGE_HOME"/*.deb; do dpkg -x "$package" "$SGE_HOME"; done
    unshare --net --uts --mount --pid --fork --mount-proc "$0" "$@"
    exit
fi

ip link set lo up
hostname localhost
mount -t overlay -o "lowerdir=$SGE_HOME/usr:/usr" overlay /usr
share=/usr/share/gridengine programs=/usr/lib/gridengine
export SGE_ROOT="$SGE_HOME/root" SGE_CELL=default SGE_QMASTER_PORT=6444 SGE_EXECD_PORT=6445
export PATH="$programs:$PATH"
common="$SGE_ROOT/default/common" arch=$("$share/util/arch")
mkdir -p "$common" "$SGE_ROOT"/{bin,lib} "$SGE_HOME"/spool/{spooldb,qmaster/job_scripts,execd}
ln -s "$programs" "$SGE_ROOT/bin/$arch"
ln -s "$programs" "$SGE_ROOT/lib/$arch"
echo localhost > "$common/act_qmaster"
ours="s|/var/spool/gridengine|$SGE_HOME/spool|; s|/usr/sbin|$SGE_ROOT/bin|; s|sgeadmin|none|; s|^\(min_[ug]id\).*|\1 0|"
sed "$ours" "$share/default-bootstrap" > "$common/bootstrap"
sed "$ours" "$share/default-configuration" > "$SGE_HOME/configuration"
spoolinit berkeleydb libspoolb "$SGE_HOME/spool/spooldb" init
spooldefaults configuration "$SGE_HOME/configuration"
spooldefaults complexes "$share/util/resources/centry"
spooldefaults usersets "$share/util/resources/usersets"
spooldefaults managers root
sge_qmaster
for _ in $(seq 30); do qconf -as localhost 2> /dev/null && break; sleep 1; done
qconf -ssconf | sed 's/^\(schedule_interval\).*/\1 0:0:1/' > "$SGE_HOME/scheduler"
qconf -Msconf "$SGE_HOME/scheduler"
qconf -sq | sed 's/^\(qname\).*/\1 main/; s/^\(hostlist\).*/\1 localhost/; s/^\(slots\).*/\1 2/;
    s/^\(pe_list\|load_thresholds\).*/\1 NONE/' > "$SGE_HOME/queue"
qconf -Aq "$SGE_HOME/queue"
sge_execd
"$@"
