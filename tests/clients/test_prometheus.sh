#!/usr/bin/env bash
# promtool on the metrics port and the alert rules, and the Redis exporter on the data port.
set -euo pipefail

for program in curl promtool prometheus-redis-exporter; do
    command -v $program >/dev/null || { echo "skipped: $program is not installed" && exit 77; }
done

work=$(mktemp -d)
pid=
trap 'stop; rm -rf "$work"' EXIT

stop() {
    [[ -z $pid ]] || { kill "$pid" && wait "$pid"; } 2>/dev/null || true
    pid=
}

# Whether our own process holds the port, so that nobody else's is ever asked.
listens() {
    local inode
    inode=$(awk -v address="$(printf '0100007F:%04X' "$port")" \
        '$2 == address && $4 == "0A" { print $10 }' /proc/net/tcp)
    [[ -n $inode && -n $(find "/proc/$pid/fd" -lname "socket:\[$inode\]" 2>/dev/null) ]]
}

# Starts a command with a free port in place of PORT.
start() {
    for _ in 1 2 3 4 5; do
        port=$((20000 + RANDOM % 12000))
        "${@/%PORT/$port}" >"$work/log" 2>&1 &
        pid=$!
        while kill -0 "$pid" 2>/dev/null; do
            listens && return
            sleep 0.05
        done
    done
    cat "$work/log"
    exit 1
}

scrape() {
    curl --silent --fail --noproxy '*' --max-time 60 "http://127.0.0.1:$port/metrics" >"$work/page"
}

has() {
    grep -qxF "$1" "$work/page" || { echo "no line '$1' in:" && cat "$work/page" && exit 1; }
}

use() {
    printf 'SET a 1\nSET b 2 EX 1000\nGET a\nCONFIG GET port\nGET\nSAVE\n' | redis-cli "$@" >/dev/null
}

start "${TEST_BUILD:-build}/minikv-server" --dir "$work/data" --bind 127.0.0.1 --port 0 \
    --unixsocket "$work/socket" --metrics-port PORT
use -s "$work/socket"
scrape
stop
has 'minikv_db_keys{db="0"} 2'
promtool check metrics <"$work/page"
echo "ok promtool finds no fault in /metrics"

promtool check rules conf/alerts.yml
echo "ok promtool finds no fault in the alert rules"

# minikv_version is a field of INFO.
grep -ohE 'minikv_[a-z_]+' conf/alerts.yml docs/monitoring.md | grep -vx minikv_version >"$work/names"
while read -r name; do
    grep -qE "^(# TYPE )?${name}[ {]" "$work/page" || { echo "there is no metric $name" && exit 1; }
done <"$work/names"
echo "ok the alert rules and the manual name only metrics that exist"

start prometheus-redis-exporter -redis.addr "redis://127.0.0.1:$MINIKV_PORT" \
    -web.listen-address 127.0.0.1:PORT
use -p "$MINIKV_PORT"
scrape
has 'redis_up 1'
has 'redis_exporter_last_scrape_error{err=""} 0'
has 'redis_db_keys{db="db0"} 2'
has 'redis_commands_total{cmd="set"} 2'
if grep -E 'level=(error|warn)' "$work/log"; then
    exit 1
fi
echo "ok prometheus-redis-exporter scrapes without an error"
