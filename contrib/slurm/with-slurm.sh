#!/usr/bin/env bash
# Runs a command beside a single-node Slurm: with-slurm.sh COMMAND...
#
# Needs root, and Debian's slurm-wlm and iproute2. The cluster has no authentication, so it gets a network of its
# own with only a loopback device. It also gets its own process table, which ends with the command.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
    exec unshare --net --uts --pid --fork --mount-proc --kill-child "$0" --inside "${@:?a command to run}"
fi
shift

hostname localhost
ip link set lo up
# The resolver gives no IPv4 answer on a machine whose only address is 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

home=$(mktemp -d)
trap 'rm -rf "$home"' EXIT
export SLURM_CONF=$home/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MailProg=/bin/true
StateSaveLocation=$home
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES
END
slurmctld -D >"$home/slurmctld.log" 2>&1 &
slurmd -D >"$home/slurmd.log" 2>&1 &

for _ in {1..120}; do
    if [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; then
        "$@"
        exit
    fi
    sleep 0.5
done
echo "error: Slurm did not start" >&2
tail "$home"/*.log >&2
exit 1
