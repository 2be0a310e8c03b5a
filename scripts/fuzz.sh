# Builds the libFuzzer targets of tests/fuzz/, and runs them for `./dev fuzz` and the `fuzz` stage.
# shellcheck shell=bash

fuzz_packages=(clang libclang-rt-dev libcmocka-dev)
fuzz_build=$root/build-test/fuzz

# The targets, each with the number of inputs that the stage gives it.
declare -A fuzz_runs=([settings]=4000 [cgroup]=20000 [reader]=10000 [api]=80)

build_fuzzers() {
    local targets=("${!fuzz_runs[@]}")
    CC=clang configure "$fuzz_build" -Dc_args='-g1 -fsanitize=fuzzer-no-link' \
        -Db_sanitize=address,undefined -Db_lundef=false -Doptimization=1 \
        -Dbench=false -Dwerror=true &&
        ninja -C "$fuzz_build" "${targets[@]/#/tests/fuzz/fuzz-}"
}

# run_fuzzer TARGET CORPUS [LIBFUZZER OPTION...]: new inputs go to the directory CORPUS.
run_fuzzer() {
    local name=$1 corpus=$2 log=$fuzz_build/$1.log dictionary=$root/tests/fuzz/$1.dict
    local words=("$fuzz_build/tests/fuzz/fuzz-$name" -max_len=8192 -timeout=60
        -artifact_prefix="$fuzz_build/findings/$name-" -print_final_stats=1 "${@:3}")
    [[ -f $dictionary ]] && words+=(-dict="$dictionary")
    # These two print warnings about most inputs. Sanitizers' reports still get through.
    [[ $name == settings || $name == reader ]] && words+=(-close_fd_mask=2)
    # Only long sequences fill a heap.
    [[ $name == api ]] && words+=(-len_control=0)
    setarch -R true 2>/dev/null && words=(setarch -R "${words[@]}") # as for the asan stage
    mkdir -p "$corpus" "$fuzz_build/findings"
    UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1 \
        "${words[@]}" "$corpus" "$root/tests/fuzz/seeds/$name" &>"$log" && return
    tail -n 80 "$log"
    return 1
}

stage_fuzz() {
    local name
    check "fuzz: build" build_fuzzers
    $check_passed || return 0
    rm -rf "$fuzz_build/seeded"
    for name in "${!fuzz_runs[@]}"; do
        check "fuzz: $name" run_fuzzer "$name" "$fuzz_build/seeded/$name" \
            -seed=1 -runs="${fuzz_runs[$name]}" -reload=0
    done
}

# run_fuzzers [SECONDS]: all targets at once, each going on from the corpus of earlier runs.
run_fuzzers() {
    local seconds=${1-600} name status=0
    local -A processes
    [[ $# -le 1 && $seconds =~ ^[1-9][0-9]{0,8}$ ]] ||
        refuse "fuzz takes one whole number of seconds, from 1"
    need "${build_packages[@]}" "${fuzz_packages[@]}"
    unset "${!TENURE_@}"
    quietly build_fuzzers
    echo "Fuzzing for $seconds s. The logs are in $fuzz_build."
    for name in "${!fuzz_runs[@]}"; do
        run_fuzzer "$name" "$fuzz_build/corpus/$name" -max_total_time="$seconds" &
        processes[$name]=$!
    done
    for name in "${!processes[@]}"; do
        if wait "${processes[$name]}"; then
            printf '%-9s no findings. %s\n' "$name" "$(grep -a '^Done ' "$fuzz_build/$name.log")"
        else
            printf '%-9s FAILED. See %s\n' "$name" "$fuzz_build/$name.log"
            status=1
        fi
    done
    return "$status"
}
