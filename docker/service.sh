#!/usr/bin/env bash
# What a container of docker-compose.yml runs: broker | worker [OPTION...] | coordinator SCENARIO [OPTION...]
set -euo pipefail

COMMON=(--broker mqtt://broker --topic-prefix "${TOPIC_PREFIX:-cachefleet}")
[[ -z ${PLUGIN_NAME:-} ]] || COMMON+=(--plugin "/plugin/$PLUGIN_NAME")
ENDED=/shared/ended

# Run a command until it exits or the coordinator has, so that `docker compose up` returns by itself.
until_the_run_ends() {
    "$@" &
    local service=$!
    trap 'kill "$service" 2>/dev/null; wait "$service"; exit 0' TERM INT
    {
        until [[ -e $ENDED ]]; do sleep 0.5; done
        sleep 1
        kill $$
    } &
    wait "$service"
}

broker() {
    rm -f "$ENDED"
    [[ -s $CACHEFLEET_PASSWORD_FILE ]] || head -c 24 /dev/urandom | base64 >"$CACHEFLEET_PASSWORD_FILE"
    local password client
    password=$(<"$CACHEFLEET_PASSWORD_FILE")
    umask 077
    echo "$CACHEFLEET_USERNAME:$password" >/tmp/passwords
    mosquitto_passwd -U /tmp/passwords
    # In these files the password serves the health check and `exec broker mosquitto_sub`, and is in no command line.
    mkdir -p ~/.config
    for client in mosquitto_pub mosquitto_sub; do
        printf -- '-u %s\n-P %s\n' "$CACHEFLEET_USERNAME" "$password" >~/.config/$client
    done
    ulimit -n "$(ulimit -Hn)"
    until_the_run_ends /usr/sbin/mosquitto -c /opt/cachefleet/broker/mosquitto.conf
}

worker() {
    until_the_run_ends cachefleet worker "${COMMON[@]}" "$@"
}

coordinator() {
    local out=runs/${RUN_NAME:-$(date +%Y%m%d-%H%M%S)} owner='' as=() status=0
    trap 'touch "$ENDED"' EXIT
    if ((EUID == 0)); then
        owner=$(stat -c %u:%g /owner)
        [[ -n $(find /runs -maxdepth 0 -user root -empty) ]] && chown "$owner" /runs
        local user=$owner
        [[ $user == 0:* ]] && user=$(id -u fleet):$(id -g fleet)
        mkdir "$out"
        chown "$user" "$out"
        as=(setpriv --reuid "${user%:*}" --regid "${user#*:}" --clear-groups)
    fi
    "${as[@]}" cachefleet run "${COMMON[@]}" --remote-workers "$WORKERS" --wait 120 --out "$out" "$@" &
    local run=$!
    trap 'kill "$run"; wait "$run" || true' TERM INT
    wait "$run" || status=$?
    [[ -z $owner ]] || chown -R "$owner" "$out"
    return "$status"
}

# Healthy: it holds an established TCP connection, and the broker's is the only one that it makes.
connected() {
    grep -qsE '^ *[0-9]+: [0-9A-F:]+ [0-9A-F:]+ 01 ' /proc/net/tcp /proc/net/tcp6
}

case ${1:-} in
    broker | worker | coordinator | connected) "$@" ;;
    *) exec "$@" ;;
esac
