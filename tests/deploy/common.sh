# shellcheck shell=bash
# What the tests in this folder share. Each runs in the project's root, and ends at its first failure.
set -euo pipefail
. tests/support/expect.sh
unset MAKEFLAGS MAKELEVEL MINIKV_PASSWORD MINIKV_PASSWORD_FILE REDISCLI_AUTH NOTIFY_SOCKET

build=${TEST_BUILD:-$PWD/build}
work=$(mktemp -d)
server= # the process to kill if the test fails

finish() {
    local status=$?
    [[ -z $server ]] || kill -KILL "$server" 2>/dev/null || true
    if declare -F clean_up >/dev/null; then clean_up || true; fi
    ((status == 0 || status == 77)) || tail -n 30 "$work/log" 2>/dev/null || true
    rm -rf --one-file-system "$work"
    echo "$passed passed, $((status != 0 && status != 77)) failed, $((status == 77)) skipped"
    exit $((status == 77 ? 0 : status))
}
trap finish EXIT

need() {
    local program
    for program in "$@"; do
        command -v "$program" >/dev/null || skip "$program is not installed"
    done
}

# Shows a command's output only if it fails.
quietly() {
    "$@" >"$work/output" 2>&1 || {
        tail -n 60 "$work/output"
        echo "This failed: $*"
        exit 1
    }
}

wait_until() {
    local deadline=$((SECONDS + 60))
    until "$@" >/dev/null 2>&1; do
        if ((SECONDS > deadline)); then
            echo "Gave up waiting for: $*"
            exit 1
        fi
        sleep 0.05
    done
}

# The programs under test, installed under a new folder.
install_under() {
    quietly make install-programs PREFIX="$1" PROGRAMS="$build/minikv-server $build/minikv-tool" \
        --assume-old="$build/minikv-server" --assume-old="$build/minikv-tool"
}
