# The stages of `./dev test`. They build under build-test/, and leave build/ alone.
# shellcheck shell=bash

all_stages=(lint release asan tsan fuzz install abi)
work=$root/build-test

# The library supports Valgrind only if its header was there at the first build, so every stage
# that builds in $work/release asks for it.
stage_packages() {
    local for_tests=(libcmocka-dev libgc-dev g++ clang libclang-rt-dev libclang-dev)
    case $1 in
    lint)
        echo "${for_tests[@]}" valgrind "$clang_format" clang-tidy shellcheck \
            python3-{flake8,mypy,numpy}
        ;;
    release) echo "$(stage_packages asan)" golang-go ;; # for its pprof
    asan) echo "${for_tests[@]}" guile-3.0 valgrind nodejs npm time python3-numpy ;;
    tsan) echo "${for_tests[@]}" ;;
    fuzz) echo "${fuzz_packages[@]}" ;;
    install) echo g++ clang libclang-dev cmake git xz-utils ;;
    abi) echo abigail-tools valgrind ;;
    esac
}

stage_lint() {
    check "lint: clang-format" lint_format
    check "lint: shellcheck" lint_shell
    check "lint: flake8" lint_flake8
    check "lint: mypy" lint_mypy "$work/mypy"
    check "lint: build without warnings" build "$work/release"
    check "lint: clang-tidy" lint_tidy "$work/release"
}

stage_release() {
    check "release: build" build "$work/release"
    $check_passed || return 0
    meson_tests release "$work/release"
}

# sanitized NAME SANITIZERS WITH_EXAMPLES [MESON TEST OPTION...]
sanitized() {
    # Older sanitizer runtimes crash at start-up under the address randomisation of newer kernels.
    local fixed_addresses=()
    setarch -R true 2>/dev/null && fixed_addresses=(--wrapper 'setarch -R')
    check "$1: build" build "$work/$1" -Db_sanitize="$2" -Db_lundef=false \
        -Dc_args=-g1 -Doptimization=1 -Dbench=false -Dexamples="$3"
    $check_passed || return 0
    UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1 TSAN_OPTIONS=halt_on_error=1 \
        meson_tests "$1" "$work/$1" --timeout-multiplier 3 "${fixed_addresses[@]}" "${@:4}"
}

# The benchmarks and the long suite are left to the release stage, to keep CI within its time.
stage_asan() { sanitized asan address,undefined true --no-suite long; }
stage_tsan() { sanitized tsan thread false --suite threads; }

stage_install() {
    local script=$root/tests/install/run.sh outside name
    need "$(newest_clang)" # not with the other packages: until then, apt may have no lists
    outside=$(mktemp -d)
    check "install: build and install" "$script" "$outside" prepare
    if $check_passed; then
        for name in $("$script" --list); do
            check "install: $name" "$script" "$outside" "$name"
        done
    fi
    rm -rf "$outside"
}

abi_tool() {
    "$python" -B "$root/tests/install/abi.py" "$1" "$work/release/libtenure.so"
}

build_shared_library() {
    configure "$work/release" -Dwerror=true &&
        meson compile -C "$work/release" tenure:shared_library
}

stage_abi() {
    check "abi: build" build_shared_library
    $check_passed || return 0
    check "abi: compatible with the baseline" abi_tool check
    check "abi: the check tells good changes from bad" abi_tool self-test
}

update_abi() {
    need "${build_packages[@]}" abigail-tools valgrind
    quietly build_shared_library
    abi_tool update
}

run_stages() {
    local stage packages=("${build_packages[@]}")
    (($#)) || set -- "${all_stages[@]}"
    for stage; do
        [[ " ${all_stages[*]} " == *" $stage "* ]] || refuse "unknown stage '$stage'"
        read -ra packages <<<"${packages[*]} $(stage_packages "$stage")"
    done
    need "${packages[@]}"
    unset "${!TENURE_@}"
    cd "$root" || exit
    for stage; do
        "stage_$stage"
    done
    summarise
}
