#!/usr/bin/env bash
# slurm.sh RMESIM: starts a one-node Slurm on loopback, runs a regression on it as a job array, and
# compares the result with that of the same regression run directly.
set -euo pipefail
rmesim=$(realpath "$1")
home=$(mktemp -d)
chmod 755 "$home"
daemons=()
trap 'kill "${daemons[@]}" 2>/dev/null; wait; rm -rf "$home"' EXIT
cd "$home"

user=$(id -un)
node=$(hostname -s)
export SLURM_CONF=$home/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=rmesim
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmctldPort=16817
SlurmdPort=16818
SlurmUser=$user
SlurmdUser=$user
AuthInfo=socket=$home/munge.socket
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=$node NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=ALL Default=YES State=UP
CONF
mkdir state spool

# The daemons bind the address that the host's name resolves to.
case $(getent ahostsv4 "$node" | awk 'NR == 1 { print $1 }') in
127.*) ;;
*) echo "The name $node does not resolve to loopback, so Slurm is not started" >&2 && exit 2 ;;
esac

mungekey --create --keyfile munge.key
munged --foreground --force --key-file munge.key --socket munge.socket --pid-file munge.pid --seed-file munge.seed 2>munged.log &
daemons+=($!)
for _ in $(seq 50); do [ -S munge.socket ] || sleep 0.1; done
slurmctld -D 2>slurmctld.log &
daemons+=($!)
slurmd -D 2>slurmd.log &
daemons+=($!)
for _ in $(seq 60); do [ "$(sinfo -h -o %t 2>/dev/null)" = idle ] || sleep 0.5; done
[ "$(sinfo -h -o %t)" = idle ] || { tail ./*.log && exit 1; }

# The folder's name must reach the tasks as text.
farm="farm 100%a \$(touch injected) it's"
timeout 600 "$rmesim" regress delegate undelegate --seeds 4 --slurm 3 --out "$farm"
"$rmesim" regress delegate undelegate --seeds 4 --out direct >/dev/null
for file in results.json junit.xml index.html; do cmp "$farm/$file" "direct/$file"; done
[ -s "$farm/shard-3/slurm.log" ]
[ ! -e injected ]
echo "The job array's merged result equals the direct one"
