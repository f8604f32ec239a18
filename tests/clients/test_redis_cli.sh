#!/usr/bin/env bash
# redis-cli and redis-benchmark.
set -euo pipefail
. tests/support/expect.sh

cli() {
    redis-cli -p "$MINIKV_PORT" "$@"
}

echo "note: $(redis-cli --version)"

expect "commands come from standard input" $'OK\ntwo words\n1' \
    "$(printf 'SET k "two words"\nGET k\nDEL k\n' | cli)"

expect "--pipe loads many keys" '*errors: 0, replies: 5000' \
    "$(seq -f $'SET user:%04g value\r' 1 5000 | cli --pipe)"

expect "--pipe counts errors and goes on" '*errors: 1, replies: 2' \
    "$(printf 'INCR user:0001\r\nSET large %0900d\r\n' 0 | cli --pipe 2>&1 || true)"

expect "--scan lists every key once" "$(echo large && seq -f 'user:%04g' 1 5000)" \
    "$(cli --scan | LC_ALL=C sort)"

expect "--scan takes a pattern" "$(seq -f 'user:%04g' 1200 1299)" \
    "$(cli --scan --pattern 'user:12*' | LC_ALL=C sort)"

expect "--bigkeys finds the largest value" '*Sampled 5001 keys*Biggest string found*large*900 bytes*' \
    "$(cli --bigkeys 2>&1)"

expect "--memkeys finds it too" '*Sampled 5001 keys*Biggest string found*large*' \
    "$(cli --memkeys 2>&1)"

# It runs until its output is closed.
expect "--stat shows keys, memory and clients" '*requests*5001 *[0-9][KM] *[1-9]*' \
    "$(stdbuf -oL redis-cli -p "$MINIKV_PORT" --stat -i 0.05 | head -n 4 || true)"

expect "-3 shows a map" '1# "maxmemory-policy" => "noeviction"' \
    "$(cli -3 --no-raw CONFIG GET maxmemory-policy)"

expect "-3 shows a null" $'1) "value"\n2) (nil)' "$(cli -3 --no-raw MGET user:0001 missing)"

expect "-n selects a database" $'OK\n1\n5001' "$(cli -n 3 SET k v && cli -n 3 DBSIZE && cli DBSIZE)"

expect "-x sends binary data" '"a\\x00\\r\\nb"' \
    "$(printf 'a\0\r\nb' | cli -x SET binary >/dev/null && cli --no-raw GET binary)"

expect "-s connects to the Unix socket" value "$(redis-cli -s "$MINIKV_SOCKET" GET user:0001)"

expect "redis-benchmark runs without a warning" '"test",*"PING_INLINE"*"SET"*"GET"*"INCR"*"MSET*' \
    "$(redis-benchmark -p "$MINIKV_PORT" --csv -n 500 -c 5 -P 4 -t ping,set,get,incr,mset 2>&1)"

cli CONFIG SET requirepass secret >/dev/null
expect "a password is demanded" 'NOAUTH*' "$(cli GET user:0001)"
expect "a password is accepted" value "$(REDISCLI_AUTH=secret cli -3 GET user:0001)"
