#!/usr/bin/env bash
# Starts a probe on its built-in ports, runs one test over SNMPv3, and leaves nothing behind.
# Needs no root, hugepages or NIC. The arguments are options of `sspmctl run`.
set -euo pipefail

build=${SSPMD_BUILD:-$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/../build}
directory=
probe=
client=

# finish PID: asks one of our own jobs to end, and waits until it has.
finish() {
    [[ -n $1 ]] || return 0
    if jobs -pr | grep -qx "$1"; then
        kill -TERM "$1" 2>/dev/null || true
    fi
    wait "$1" 2>/dev/null || true
}

clean_up() {
    trap '' INT TERM HUP PIPE
    finish "$client"
    finish "$probe"
    [[ -z $directory ]] || rm -rf "$directory"
}

random_password() {
    od -An -N16 -tx1 /dev/urandom | tr -d ' \n'
}

# configure PORT. With no [port], the probe has two ports that are cabled together in memory.
configure() {
    cat >"$directory/sspmd.conf" <<END
[daemon]
state-dir = state
run-dir = run

[dataplane]
hugepages = no

[snmp]
listen = udp:127.0.0.1:$1

[user demo]
access = write
auth = SHA-256
auth-password = $SSPMCTL_AUTH_PASSWORD
priv = AES
priv-password = $SSPMCTL_PRIV_PASSWORD
END
}

# A job of ours that Ctrl-C does not reach, so that we can end the two in order, and that ends
# with us even if we are killed.
detached() {
    exec setsid setpriv --pdeathsig TERM "$@"
}

start_probe() {
    local deadline=$((SECONDS + 60))

    : >"$directory/log"
    detached "$build/sspmd" -c "$directory/sspmd.conf" >>"$directory/log" 2>&1 &
    probe=$!
    while kill -0 "$probe" 2>/dev/null && ((SECONDS < deadline)); do
        ! grep -qw ready "$directory/log" || return 0
        sleep 0.05
    done
    finish "$probe"
    probe=
    return 1
}

if [[ ${1:-} == -h || ${1:-} == --help ]]; then
    echo "Usage: ./run demo [OPTION...], with the options of sspmctl run:"
    echo
    exec "$build/sspmctl" run --help
fi

trap clean_up EXIT
trap 'exit 130' INT
trap 'exit 143' TERM
trap 'exit 129' HUP
trap 'exit 141' PIPE

# The path of a socket has 107 bytes at most.
parent=$(readlink -f "${TMPDIR:-/tmp}") && ((${#parent} <= 60)) || parent=/tmp
directory=$(mktemp -d "$parent/sspmd-demo.XXXXXX")
SSPMCTL_AUTH_PASSWORD=$(random_password)
SSPMCTL_PRIV_PASSWORD=$(random_password)

echo "Starting a probe on its built-in ports, 198.18.0.1 and 198.18.0.2." >&2
for attempt in {1..5}; do
    port=$((20000 + RANDOM % 10000))
    configure "$port"
    start_probe && break
    if ((attempt == 5)) || ! grep -q "127.0.0.1:$port" "$directory/log"; then
        echo "demo: the probe did not start:" >&2
        cat "$directory/log" >&2
        exit 1
    fi
done

test=()
[[ " $*" == *" --to"[\ =]* ]] || test+=(--to 198.18.0.2)
[[ " $*" == *" --rate"* ]] || test+=(--rate 1Mpps)
[[ " $*" == *" --size"* ]] || test+=(--size 200)
[[ " $*" == *" --count"* || " $*" == *" --duration"* ]] || test+=(--duration 3s)
test+=("$@")
{
    echo "It serves SNMPv3 authPriv on 127.0.0.1:$port, to a user made for this run."
    echo
    echo "\$ sspmctl --host 127.0.0.1:$port --user demo run ${test[*]}"
} >&2
export SSPMCTL_AUTH_PASSWORD SSPMCTL_PRIV_PASSWORD
detached "$build/sspmctl" --host "127.0.0.1:$port" --user demo --auth SHA-256 --priv AES \
    run --instance 1 --show-snmp "${test[@]}" &
client=$!
wait "$client"
