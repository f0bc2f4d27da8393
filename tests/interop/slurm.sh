#!/usr/bin/env bash
# Starts or stops a one-node Slurm that listens on loopback and keeps all its state in one folder.
#
#   tests/interop/slurm.sh start DIR    then: export SLURM_CONF=DIR/slurm.conf
#   tests/interop/slurm.sh stop DIR
#
# It needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
set -euo pipefail
mkdir -p "${2:?give start or stop, and a folder}"
folder=$(cd "$2" && pwd)
export SLURM_CONF="$folder/slurm.conf"

free_port() {
  python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'
}

# The daemons bind to the address of the host's name, so they get a host name of their own.
on_localhost() {
  unshare --uts sh -c 'hostname localhost && exec "$@"' sh "$@"
}

start() {
  mkdir -p "$folder/state" "$folder/spool"
  (umask 077 && head -c 128 /dev/urandom >"$folder/munge.key")
  cat >"$SLURM_CONF" <<CONF
ClusterName=risqc
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$(free_port)
SlurmdPort=$(free_port)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=500
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=2000 State=UNKNOWN
PartitionName=main Nodes=localhost Default=YES
PartitionName=short Nodes=localhost MaxTime=10
CONF
  munged --force --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
    --pid-file="$folder/munged.pid" --log-file="$folder/munged.log" --seed-file="$folder/munge.seed"
  on_localhost slurmctld
  on_localhost slurmd -N localhost
  for _ in $(seq 100); do
    [ "$(sinfo --noheader --partition=main --format=%t 2>/dev/null)" = idle ] && return
    sleep 0.2
  done
  tail -n 20 "$folder"/slurm*.log >&2
  stop
  return 1
}

stop() {
  timeout 10 scancel --user=root 2>/dev/null || true
  for daemon in slurmd slurmctld munged; do
    [ ! -f "$folder/$daemon.pid" ] || kill "$(cat "$folder/$daemon.pid")" 2>/dev/null || true
  done
}

case "$1" in
  start) start ;;
  stop) stop ;;
  *) echo "give start or stop" >&2 && exit 2 ;;
esac
