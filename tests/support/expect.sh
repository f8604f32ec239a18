# shellcheck shell=bash
# For tests in the shell, which run in the project's root.

passed=0

# expect NAME PATTERN TEXT: the text must match the shell pattern.
expect() {
    # shellcheck disable=SC2053
    if [[ $3 != $2 ]]; then
        printf '%s: expected %s, got:\n%s\n' "$1" "$2" "$3"
        exit 1
    fi
    echo "ok $1"
    passed=$((passed + 1))
}

skip() {
    echo "skipped: $*"
    exit 77
}
