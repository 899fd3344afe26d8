#!/usr/bin/env bash
# Usage: lab.sh ROUND_TRIP_MS COMMAND...
#
# Runs COMMAND, as root, on a router between two hosts. All three are network namespaces with no
# way out, which vanish when COMMAND ends.
#
#   gmlc              the router                        sim
#   192.0.2.10 ------ to-gmlc   to-sim ---------------- 198.51.100.21 and .22
#   2001:db8:a::10    192.0.2.1 198.51.100.1            2001:db8:b::21 and ::22
#
# `ip netns exec gmlc` and `ip netns exec sim` reach the hosts, whose interfaces are called `vpn`.
set -euo pipefail

if [[ ${1-} != --inside ]]; then
  exec unshare --net --mount --pid --fork --kill-child --mount-proc bash "$0" --inside "$@"
fi
round_trip=$2
shift 2

mkdir -p /run/netns
mount -t tmpfs lab /run/netns
for host in gmlc sim; do
  ip netns add $host
  ip netns exec $host sysctl -qw net.ipv6.conf.default.accept_dad=0
  ip -n $host link set lo up
done
sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 net.ipv6.conf.default.accept_dad=0

exec {ready}< <(exec python3 "$(dirname "$0")/delay.py" "$round_trip" vpn to-gmlc)
read -r -u "$ready"
ip link set vpn netns gmlc
ip link add to-sim type veth peer name vpn netns sim

ip -batch - <<END
link set lo up
link set to-gmlc up
link set to-sim up
address add 192.0.2.1/24 dev to-gmlc
address add 2001:db8:a::1/64 dev to-gmlc
address add 198.51.100.1/24 dev to-sim
address add 2001:db8:b::1/64 dev to-sim
END
ip -n gmlc -batch - <<END
link set vpn up
address add 192.0.2.10/24 dev vpn
address add 2001:db8:a::10/64 dev vpn
route add default via 192.0.2.1
route add default via 2001:db8:a::1
END
ip -n sim -batch - <<END
link set vpn up
address add 198.51.100.21/24 dev vpn
address add 198.51.100.22/24 dev vpn
address add 2001:db8:b::21/64 dev vpn
address add 2001:db8:b::22/64 dev vpn
route add default via 198.51.100.1
route add default via 2001:db8:b::1
END

"$@"
