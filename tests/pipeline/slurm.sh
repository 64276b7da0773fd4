#!/usr/bin/env bash
# Start or stop a one-node Slurm on loopback, for the tests. Run as root, with Debian's
# slurmctld, slurmd, slurm-client and munge installed.
set -euo pipefail

# Job steps lose SLURM_CONF, so the config has to be in the default place.
CONFIG=/etc/slurm/slurm.conf
STATE=/var/tmp/hdci-slurm
MARK="# Written by hdci's tests/pipeline/slurm.sh"

is_ours() { [ -f "$CONFIG" ] && [ "$(head -n 1 "$CONFIG")" = "$MARK" ]; }

stop() {
  is_ours || return 0
  timeout 10 scancel --partition test 2>/dev/null || true
  for daemon in slurmd slurmctld munged; do
    pid=$(cat "$STATE/$daemon.pid" 2>/dev/null) || continue
    [ "$(cat "/proc/$pid/comm" 2>/dev/null)" = "$daemon" ] || continue
    kill "$pid"
    timeout 10 tail --pid "$pid" -s 0.2 -f /dev/null || true
  done
  rm -rf "$CONFIG" "$STATE"
}

start() {
  if [ -e "$CONFIG" ] && ! is_ours; then
    echo "$CONFIG belongs to another Slurm and was left alone. Use a machine without one." >&2
    exit 1
  fi
  stop
  rm -rf "$STATE"
  mkdir -m 755 "$STATE" "$STATE/controller" "$STATE/node"
  mkdir -p "$(dirname "$CONFIG")"
  host=$(hostname -s)
  cat >"$CONFIG" <<CONF
$MARK
ClusterName=hdci
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$STATE/munge.socket
StateSaveLocation=$STATE/controller
SlurmdSpoolDir=$STATE/node
SlurmctldPidFile=$STATE/slurmctld.pid
SlurmdPidFile=$STATE/slurmd.pid
SlurmctldLogFile=$STATE/slurmctld.log
SlurmdLogFile=$STATE/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=600
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000 State=UNKNOWN
PartitionName=test Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
  (umask 077 && head -c 256 /dev/urandom >"$STATE/munge.key")
  munged --force --key-file "$STATE/munge.key" --socket "$STATE/munge.socket" \
    --pid-file "$STATE/munged.pid" --log-file "$STATE/munged.log" --seed-file "$STATE/munged.seed"
  slurmctld
  slurmd
  for _ in $(seq 60); do
    [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ] && return 0
    sleep 0.5
  done
  tail -n 20 "$STATE"/*.log >&2
  stop
  echo "Slurm did not come up." >&2
  exit 1
}

case "${1:-}" in
  start | stop) "$1" ;;
  *) echo "usage: $0 start|stop" >&2 && exit 2 ;;
esac
