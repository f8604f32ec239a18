# shellcheck shell=bash disable=SC2154
# Running programs in another root, as a container engine would. Source common.sh first.

# The address at which a client seems to come from another machine.
readonly outside=192.0.2.1

# Makes the file $TEST_BASE, unless it is there or this machine cannot run what is in it.
need_base() {
    need mmdebstrap unshare nsenter ip flock redis-cli
    ((EUID == 0)) || skip "only root can make a clean root"
    unshare --mount --pid --net --fork true 2>/dev/null || skip "this machine allows no namespaces"
    : "${TEST_BASE:=$PWD/build/deploy/base.tar}"
    mkdir -p "${TEST_BASE%/*}"
    {
        flock 9
        [[ -f $TEST_BASE ]] || quietly tests/deploy/make-base "$TEST_BASE"
    } 9>"$TEST_BASE.lock"
}

# root_run ROOT COMMAND...: as root, with this machine's network.
root_run() {
    unshare --mount --pid --fork tests/deploy/enter "$1" 0:0 / "${@:2}"
}

# root_start ROOT USER:GROUP FOLDER [NAME=VALUE ...] COMMAND...: in the background, as process 1, on
# a network of its own. Sets $server, and returns once the log says that it is ready.
root_start() {
    : >"$work/log"
    OUTSIDE=$outside unshare --mount --pid --net --fork tests/deploy/enter "$@" >>"$work/log" 2>&1 &
    keeper=$!
    wait_until grep -q . "/proc/$keeper/task/$keeper/children"
    read -r server <"/proc/$keeper/task/$keeper/children" || true
    wait_until grep -qE 'Ready to accept|^minikv-server: ' "$work/log"
}

# root_stop SIGNAL: sets $status.
root_stop() {
    kill "-$1" "$server"
    wait_until test ! -e "/proc/$server"
    status=0 server=
    # shellcheck disable=SC2034
    wait "$keeper" 2>/dev/null || status=$?
}

# On the server's network, but with this machine's files.
beside_server() {
    nsenter --target "$server" --net "$@"
}
