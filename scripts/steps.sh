# Runs build and test steps, and keeps count of the results.
# shellcheck shell=bash

passed=0
skipped=0
failures=()

# quietly COMMAND...: shows the output only if the command fails.
quietly() {
    local output
    output=$("$@" 2>&1) && return
    printf '%s\n' "$output"
    return 1
}

# configure DIRECTORY [OPTION...]: configuring again picks up packages installed since.
configure() {
    local again=()
    [[ -f $1/build.ninja ]] && again=(--reconfigure)
    quietly meson setup "${again[@]}" "${@:2}" "$1" "$root"
}

# check NAME COMMAND...: one counted check. Returns the verdict in `check_passed`, not as a status,
# so that a failure does not stop the checks after it.
check() {
    local name=$1 start=$SECONDS verdict=ok
    check_passed=true
    if quietly "${@:2}"; then
        passed=$((passed + 1))
    else
        failures+=("$name")
        verdict=FAILED check_passed=false
    fi
    printf '%-60s %-6s %3d s\n' "$name" "$verdict" $((SECONDS - start))
}

# build DIRECTORY [OPTION...]: with warnings as errors.
build() {
    configure "$1" -Dwerror=true "${@:2}" && ninja -C "$1" -k 0 | { grep -v '^\[' || true; }
}

# meson_tests NAME DIRECTORY [OPTION...]: counts each of the build's tests.
meson_tests() {
    local name=$1 directory=$2 status=0 counted=${#failures[@]} ran=$passed result test
    rm -f "$directory"/meson-logs/testlog*.json # a wrapper adds its name to the log's
    meson test -C "$directory" --no-rebuild --print-errorlogs "${@:3}" || status=$?
    while read -r result test; do
        case $result in
        OK | EXPECTEDFAIL) passed=$((passed + 1)) ;;
        SKIP) skipped=$((skipped + 1)) ;;
        *) failures+=("$name: $test") ;;
        esac
    done < <(cat "$directory"/meson-logs/testlog*.json | "$python" -c '
import json, sys
for test in map(json.loads, sys.stdin):
    print(test["result"], test["name"])')
    if ((${#failures[@]} == counted && (status != 0 || passed == ran))); then
        failures+=("$name: the tests did not run")
    fi
}

summarise() {
    echo
    ((${#failures[@]} == 0)) || printf 'FAILED: %s\n' "${failures[@]}"
    echo "Took $SECONDS s; $skipped skipped."
    echo "$passed passed, ${#failures[@]} failed"
    ((${#failures[@]} == 0))
}
