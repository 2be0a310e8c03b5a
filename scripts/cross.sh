# `./dev cross`: the tests on AArch64, under qemu-user, and on musl. Builds under build-cross/.
# shellcheck shell=bash

cross_work=$root/build-cross

# Debian has no cmocka for musl, so both targets build it from the source package. A private list
# of sources leaves the system's own apt configuration as it is.
fetch_cmocka() (
    local state=$cross_work/apt uri suite
    [[ -f $cross_work/cmocka/CMakeLists.txt ]] && return
    read -r uri suite _ < <(apt-cache madison libcmocka-dev | cut -d '|' -f 3) || {
        echo "apt does not know cmocka. Run apt-get update, or unpack it as $cross_work/cmocka."
        return 1
    }
    mkdir -p "$state/lists/partial" "$cross_work/cmocka" && cd "$state" || return
    echo "deb-src $uri ${suite%/*} ${suite##*/}" >sources.list
    local options=(-o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts=/dev/null
        -o Dir::State::Lists="$state/lists" -o Dir::Cache="$state")
    apt-get "${options[@]}" update && apt-get "${options[@]}" source --download-only cmocka &&
        tar -xf cmocka_*.orig.tar.?z --strip-components=1 -C "$cross_work/cmocka"
)

# build_cmocka FOLDER COMPILER
build_cmocka() {
    fetch_cmocka &&
        cmake -S "$cross_work/cmocka" -B "$1/cmocka" -G Ninja -DCMAKE_SYSTEM_NAME=Linux \
            -DCMAKE_C_COMPILER="$2" -DCMAKE_INSTALL_PREFIX="$1/prefix" -DCMAKE_INSTALL_LIBDIR=lib \
            -DWITH_EXAMPLES=OFF &&
        ninja -C "$1/cmocka" install
}

# cross_test NAME CPU COMPILER EMULATOR. The emulator is a list in Meson's syntax, or empty.
cross_test() {
    local folder=$cross_work/$1
    mkdir -p "$folder"
    cat >"$folder/machine.ini" <<END
[binaries]
c = '$3'
ar = '$("$3" -print-prog-name=ar)'
pkgconfig = 'pkg-config'
${4:+exe_wrapper = $4}

[properties]
pkg_config_libdir = '$folder/prefix/lib/pkgconfig'

[host_machine]
system = 'linux'
cpu_family = '$2'
cpu = '$2'
endian = 'little'
END
    check "$1: build cmocka" build_cmocka "$folder" "$3"
    $check_passed || return 0
    check "$1: build" build "$folder/build" --cross-file "$folder/machine.ini"
    $check_passed || return 0
    meson_tests "$1" "$folder/build" --timeout-multiplier 10
}

run_cross() {
    local target packages=("${build_packages[@]}" cmake xz-utils)
    (($#)) || set -- aarch64 musl
    for target; do
        case $target in
        aarch64) packages+=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user) ;;
        musl) packages+=(musl-tools) ;;
        *) refuse "unknown target '$target'" ;;
        esac
    done
    need "${packages[@]}"
    unset "${!TENURE_@}"
    for target; do
        if [[ $target == musl ]]; then
            cross_test musl "$(uname -m)" musl-gcc ''
        else
            QEMU_LD_PREFIX=/usr/aarch64-linux-gnu \
                cross_test aarch64 aarch64 aarch64-linux-gnu-gcc "['qemu-aarch64']"
        fi
    done
    summarise
}
