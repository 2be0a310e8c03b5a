#!/usr/bin/env bash
# Builds and runs clients of Tenure outside the checkout, in each way that it can be depended on.
#
#   run.sh FOLDER prepare   copy the working tree into the empty FOLDER, and install it there
#   run.sh FOLDER CASE      run one case against that
#   run.sh --list           name the cases
#
# No build here can see cmocka, Boehm or jemalloc.
set -euo pipefail

here=$(dirname "$(readlink -f "$0")")
strict=(-Wall -Wextra -Wpedantic -Werror)

fail() {
    echo "$*" >&2
    exit 1
}

# expect_output EXPECTED COMMAND...
expect_output() {
    local output
    output=$("${@:2}")
    [[ $output == "$1" ]] || fail "${*:2} printed '$output', not '$1'"
}

run_client() {
    local mode
    for mode in generational marksweep semispace refcount onepass; do
        TENURE_MODE=$mode expect_output "$(pkg-config --modversion tenure) $mode" "$1"
    done
}

links_tenure() { [[ $(readelf --dynamic "$1") == *'Shared library: [libtenure.so.'* ]]; }

# compile COMPILER [OPTION...]: builds client.c against the installed shared library.
compile() {
    local flags
    read -ra flags <<<"$(pkg-config --cflags --libs tenure)"
    "$@" "$here/client.c" "${flags[@]}" -Wl,-rpath,"$prefix/lib"
}

bare_meson() { PKG_CONFIG_LIBDIR=/nonexistent CMAKE=false meson "$@"; }

# A repository of its own lets uncommitted changes be tested too.
prepare() {
    local snapshot=(git --git-dir="$folder/snapshot.git" --work-tree="$here/../..")
    git init --quiet --bare "$folder/snapshot.git"
    "${snapshot[@]}" add --all
    "${snapshot[@]}" -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false \
        commit --quiet --no-verify --message "The working tree"
    git clone --quiet "$folder/snapshot.git" "$folder/source"
    bare_meson setup "$folder/build" "$folder/source" --prefix="$prefix" --libdir=lib \
        -Dexamples=false -Dbench=false -Dtests=false
    bare_meson install -C "$folder/build"
}

case_pkg_config_shared() {
    compile cc -o client
    links_tenure client || fail "the client does not use the shared library"
    run_client ./client
}

case_pkg_config_static() {
    local flags
    read -ra flags <<<"$(pkg-config --static --cflags --libs tenure)"
    cc -static -o client "$here/client.c" "${flags[@]}"
    run_client ./client
}

case_cmake() {
    cp -a "$prefix" moved
    cmake -S "$here/cmake" -B . -G Ninja -DCMAKE_PREFIX_PATH="$PWD/moved"
    ninja
    ! grep -F "$prefix" build.ninja || fail "the moved installation refers to its old place"
    links_tenure shared-client || fail "tenure::tenure is not the shared library"
    ! links_tenure static-client || fail "tenure::static is not the static library"
    run_client ./shared-client
    run_client ./static-client
}

# as_subproject WRAP [OPTION...]
as_subproject() {
    mkdir -p subprojects
    cp "$here/subproject/meson.build" "$here/client.c" .
    cp client.c client.cpp
    printf '%s\n[provide]\ndependency_names = tenure\n' "$1" >subprojects/tenure.wrap
    bare_meson setup build --force-fallback-for=tenure "${@:2}"
    ninja -C build c-client cpp-client
    run_client build/c-client
    run_client build/cpp-client
}

# The optimiser sees the collector and its client as one program.
from_git_with_lto() {
    as_subproject "[wrap-git]
url = file://$folder/snapshot.git
revision = HEAD" -Dbuildtype=release -Db_lto=true
}

case_git_subproject_gcc_lto() { CC=gcc CXX=g++ from_git_with_lto; }
case_git_subproject_clang_lto() { CC=clang CXX=clang++ from_git_with_lto; }

case_dist_tarball() {
    local name
    name=tenure-$(pkg-config --modversion tenure)
    bare_meson dist -C "$folder/build" --no-tests
    mkdir -p subprojects/packagefiles
    cp "$folder/build/meson-dist/$name.tar.xz" subprojects/packagefiles
    as_subproject "[wrap-file]
directory = $name
source_filename = $name.tar.xz"

    # On its own and with every default option, as a packager would build it.
    bare_meson setup alone "subprojects/$name" --prefix="$PWD/prefix" -Doptimization=0 \
        -Dcheck=disabled
    bare_meson install -C alone
    expect_output 70590 alone/bench/tenure-bench trees 10
}

case_dlopen_plugin() {
    cc -pthread -o host "$here/host.c" -ldl
    compile cc -shared -fPIC -DPLUGIN -o shared.so
    cc -shared -fPIC -DPLUGIN -o static.so -I"$prefix/include" "$here/client.c" \
        "$prefix/lib/libtenure.a" -pthread
    local plugin mode line
    for plugin in ./shared.so ./static.so; do
        for mode in generational refcount; do
            line="$(pkg-config --modversion tenure) $mode"
            TENURE_MODE=$mode expect_output "$line"$'\n'"$line" ./host "$plugin"
        done
    done
}

# strict_client COMPILER [OPTION...]: the inline code, unoptimised and at its most optimised.
strict_client() {
    compile "$@" "${strict[@]}" -O0 -o client
    run_client ./client
    compile "$@" "${strict[@]}" -O3 -flto -o client
    run_client ./client
}

case_c11_gcc() { strict_client gcc -std=c11; }
case_c11_clang() { strict_client clang -std=c11; }
case_cpp17_gcc() { strict_client g++ -std=c++17 -x c++; }
case_cpp17_clang() { strict_client clang++ -std=c++17 -x c++; }

# Clients upgrade their compilers sooner than distributions do, and each version adds warnings.
case_newest_clang() {
    local version
    version=$(compgen -c clang- | sed -n 's/^clang\(-[0-9]\+\)$/\1/p' | sort -V | tail -n 1)
    compile "clang$version" -std=c11 "${strict[@]}" -O2 -o client
    run_client ./client
    compile "clang++$version" -std=c++17 -x c++ "${strict[@]}" -O2 -o client
    run_client ./client
}

case_client_uses_every_macro() {
    local macro macros
    macros=$(cc -dM -E "$prefix/include/tenure.h" | grep -oP '^#define \KTN_\w*[A-Z0-9]\b')
    for macro in $macros; do
        grep -qw "$macro" "$here/client.c" || fail "client.c does not use $macro"
    done
}

# Moved, so that it has to find the headers from where it is.
case_checker() {
    local status=0
    cp -a "$prefix" moved
    echo '#include <tenure.h>
void *stale(tn_thread *t, tn_weak *w) { void *p = tn_weak_key(t, w); tn_safepoint(t); return p; }' >a.c
    moved/bin/tenure-check a.c -- -H >output 2>headers || status=$?
    ((status == 1)) || fail "tenure-check exited with $status: $(cat headers)"
    grep -q '^a.c:2:.*missing-root' output || fail "tenure-check missed the root"
    grep -q 'moved/.*/tenure.h' headers || fail "tenure-check read another copy's headers"
}

case_soname_and_symbols() {
    local version library=$prefix/lib/libtenure
    version=$(pkg-config --modversion tenure)
    [[ $(readelf --dynamic "$library.so") == *"soname: [libtenure.so.${version%%.*}]"* ]] ||
        fail "the soname is not libtenure.so.${version%%.*}"
    nm --dynamic --defined-only --format=just-symbols "$library.so" >symbols
    nm --extern-only --defined-only --format=just-symbols "$library.a" >>symbols
    grep -qx tn_heap_create symbols || fail "tn_heap_create is not exported"
    ! grep -v '^tn_' symbols || fail "those names could clash with a client's"
}

if [[ ${1-} == --list ]]; then
    compgen -A function case_ | cut -c 6-
    exit
fi
(($# == 2)) || fail "usage: $0 FOLDER prepare | FOLDER CASE | --list"
folder=$(readlink -f "$1")
prefix=$folder/prefix
export PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig
unset PKG_CONFIG_PATH
if [[ $2 == prepare ]]; then
    prepare
else
    [[ $(type -t "case_$2") == function ]] || fail "unknown case '$2'"
    cd "$(mktemp -d -p "$folder")"
    "case_$2"
fi
