#!/bin/sh
# Succeeds if PROGRAM succeeds and prints just TEXT: expect_output.sh TEXT PROGRAM
set -eu
# shellcheck disable=SC2086 # an emulator's command line is several words
output=$(${MESON_EXE_WRAPPER:-} "$2")
echo "$output"
test "$output" = "$1"
