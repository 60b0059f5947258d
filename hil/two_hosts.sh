#!/usr/bin/env bash
# Replays traffic in real time against a service in another network namespace. Needs root and iproute2.
#
#     hil/two_hosts.sh SITE TRAFFIC --out DIR [other options of stopline replay]
#
# The two namespaces are joined only to each other, and are removed afterwards.
set -euo pipefail
[ $# -ge 2 ] || { sed -n '2,4s/^# \?//p' "$0" >&2; exit 2; }
site=$1
shift
box=stopline-box-$$ bench=stopline-bench-$$ address=192.0.2.1:4750
work=$(mktemp -d)

clean_up() {
    if [ -n "${service:-}" ]; then
        kill "$service" && wait "$service" || true
        cat "$work/log" >&2
    fi
    ip netns delete "$box" || true
    ip netns delete "$bench" || true
    rm -rf "$work"
}
trap clean_up EXIT

ip netns add "$box"
ip netns add "$bench"
ip -n "$box" link add cable type veth peer name cable netns "$bench"
ip -n "$box" address add 192.0.2.1/30 dev cable
ip -n "$bench" address add 192.0.2.2/30 dev cable
ip -n "$box" link set cable up
ip -n "$bench" link set cable up

od -An -N32 -tx1 /dev/urandom | tr -d ' \n' > "$work/key"
ip netns exec "$box" stopline serve --site "$site" --listen "$address" --key-file "$work/key" 2> "$work/log" &
service=$!
ip netns exec "$bench" stopline replay "$@" --site "$site" --target "udp://$address" --key-file "$work/key" --realtime
