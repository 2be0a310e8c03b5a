# Finds out which Debian packages are lacking, and installs or lists them.
# shellcheck shell=bash

# The distribution's Python is the one that sees its numpy and matplotlib.
python=/usr/bin/python3
build_packages=(gcc libc6-dev meson ninja-build pkg-config libjemalloc-dev)

# Looks for what the package provides, which works on any system, however it was installed.
provided() {
    case $1 in
    libc6-dev) cc -E - <<<'#include <stdio.h>' ;;
    libc6-dev-arm64-cross) aarch64-linux-gnu-gcc -E - <<<'#include <stdio.h>' ;;
    libclang-rt-dev) compgen -G "$(clang -print-resource-dir)/lib/*/libclang_rt.fuzzer*" ;;
    libclang-dev) compgen -G '/usr/lib/llvm-*/include/clang-c/Index.h' || ls /usr/include/clang-c ;;
    libcmocka-dev) pkg-config --exists cmocka ;;
    libgc-dev) pkg-config --exists bdw-gc ;;
    libjemalloc-dev) pkg-config --exists jemalloc ;;
    python3-*) "$python" -c "import ${1#python3-}" ;;
    time) [[ -x /usr/bin/time ]] ;;
    abigail-tools) command -v abidiff ;;
    gcc-aarch64-linux-gnu) command -v aarch64-linux-gnu-gcc ;;
    golang-go) command -v go ;;
    guile-3.0) command -v guile-3.0 || command -v guile ;;
    musl-tools) command -v musl-gcc ;;
    ninja-build) command -v ninja ;;
    nodejs) command -v node ;;
    qemu-user) command -v qemu-aarch64 ;;
    xz-utils) command -v xz ;;
    *) command -v "$1" ;;
    esac &>/dev/null
}

# The package with the newest Clang that apt knows of, or the default one.
newest_clang() {
    { apt-cache search --names-only '^clang-[0-9]+$' 2>/dev/null || true; echo clang; } |
        cut -d ' ' -f 1 | sort -V | tail -n 1
}

need() {
    local package lacking=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    for package; do
        provided "$package" || [[ " ${lacking[*]} " == *" $package "* ]] || lacking+=("$package")
    done
    ((${#lacking[@]})) || return 0

    if ! command -v apt-get >/dev/null; then
        echo "./dev: install your system's equivalents of these Debian packages: ${lacking[*]}"
        exit 1
    fi
    if ((EUID != 0)); then
        if ! command -v sudo >/dev/null; then
            echo "./dev: there is no sudo. As root, run: apt-get install ${lacking[*]}"
            exit 1
        fi
        apt=(sudo "${apt[@]}")
    fi
    echo "./dev: installing ${lacking[*]}"
    # One unreachable source need not stop the rest; the installation says if it matters.
    "${apt[@]}" update || true
    if ! apt-cache show libclang-rt-dev &>/dev/null; then
        lacking=("${lacking[@]/libclang-rt-dev/clang}") # older releases ship the runtime with it
    fi
    "${apt[@]}" install --yes --no-install-recommends "${lacking[@]}"
} >&2
