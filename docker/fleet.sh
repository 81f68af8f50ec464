#!/usr/bin/env bash
# `make fleet`: run a scenario in containers, save the run, take the containers down, and exit with its status.
# It reads SCENARIO, OUT, WORKERS, PLUGIN, PROGRAM, TOPIC_PREFIX, BASE_IMAGE and ARGS (further options of
# `cachefleet run`), all optional.
set -euo pipefail

fail() {
    echo "error: $*" >&2
    exit 2
}

root=$(cd "$(dirname "$0")/.." && pwd)
scenario=${SCENARIO:-$root/examples/update-budget.toml}
out=${OUT:-runs/$(date +%Y%m%d-%H%M%S)}
export WORKERS=${WORKERS:-2} COMPOSE_PROJECT_NAME=${COMPOSE_PROJECT_NAME:-cachefleet-$$}
[[ -n ${BASE_IMAGE:-} ]] || unset BASE_IMAGE
read -ra options <<<"${ARGS:-}"

[[ -f $scenario ]] || fail "SCENARIO names $scenario, which is no file"
[[ $WORKERS =~ ^[1-9][0-9]{0,2}$ ]] || fail "WORKERS must be a whole number from 1 to 999, not $WORKERS"
[[ ! -e $out/result.json && ! -e $out/trace.jsonl ]] || fail "$out already holds a run: choose another OUT"
if [[ -n ${PLUGIN:-} ]]; then
    [[ -f $PLUGIN && $PLUGIN == *.py ]] || fail "PLUGIN names $PLUGIN, which is no .py file"
    PLUGIN_NAME=$(basename -- "$PLUGIN")
    PLUGIN_FILE=$(cd -- "$(dirname -- "$PLUGIN")" && pwd -P)/$PLUGIN_NAME
    export PLUGIN_NAME PLUGIN_FILE
fi
mounts=()
if [[ -n ${PROGRAM:-} ]]; then
    [[ -f $PROGRAM && ($PROGRAM == *.py || -x $PROGRAM) ]] ||
        fail "PROGRAM names $PROGRAM, which is neither a .py file nor an executable one"
    mounts+=(-v "$(cd -- "$(dirname -- "$PROGRAM")" && pwd -P)/$(basename -- "$PROGRAM"):/program:ro")
    [[ $PROGRAM == *.py ]] && options+=(--program "python3 /program") || options+=(--program /program)
fi
if docker compose version >/dev/null 2>&1; then
    compose=(docker compose -f "$root/docker-compose.yml")
elif command -v docker-compose >/dev/null; then
    compose=(docker-compose -f "$root/docker-compose.yml")
else
    fail "this needs Docker and Compose; without them, use \`cachefleet run\`"
fi

# The coordinator writes to a folder of its own inside OUT, as the caller, or as the image's user for root.
mkdir -p -- "$out" || fail "OUT names $out, which cannot be made"
RUNS=$(mktemp -d "$(cd -- "$out" && pwd)/.running-XXXXXX")
RUN_AS=$(id -u):$(id -g)
if ((EUID == 0)); then
    RUN_AS=10001:10001
    chown "$RUN_AS" "$RUNS"
fi
export RUNS RUN_AS

finish() {
    trap '' INT TERM
    "${compose[@]}" down --volumes --remove-orphans --timeout 5 >&2 || true
    if [[ -d $RUNS/latest ]]; then
        ((EUID != 0)) || chown -hR --reference="$RUNS/.." "$RUNS"
        find "$RUNS/latest" -mindepth 1 -maxdepth 1 -exec mv -n {} "$RUNS/.." \;
        rmdir "$RUNS/latest" && echo "The saved run is now in $out" >&2
    fi
    rmdir "$RUNS" || true
}
trap finish EXIT
trap 'exit 1' INT TERM

"${compose[@]}" build broker >&2

# The scenario and the files that it names appear at their own paths, read-only, and nothing else does.
scenario=$(cd -- "$(dirname -- "$scenario")" && pwd -P)/$(basename -- "$scenario")
mounts+=(-v "$scenario:$scenario:ro")
while IFS= read -r -d '' path; do
    [[ ! -f $path || $path == "$scenario" ]] || mounts+=(-v "$path:$path:ro")
done < <(docker run --rm --network none --user "$RUN_AS" "${mounts[@]}" cachefleet \
    python /opt/cachefleet/docker/inputs.py "$scenario")

"${compose[@]}" up --detach broker worker >&2
# In the background, so that a signal to this script need not wait for the run.
"${compose[@]}" run --no-deps -T -e RUN_NAME=latest "${mounts[@]}" \
    coordinator coordinator "$scenario" ${options[@]+"${options[@]}"} </dev/null &
wait $!
