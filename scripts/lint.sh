# The linters. Each treats a warning as an error.
# shellcheck shell=bash

# Each version lays code out a little differently. Debian 12 and 13 both have this one.
clang_format=clang-format-19

# sources PATTERN...: the project's files with such names, one to a line. Released headers stay as
# they were.
sources() {
    local pattern
    for pattern; do
        find . \( -path './build*' -o -name '.?*' -o -name node_modules \
            -o -path ./tests/compat/released \) -prune \
            -o -type f -name "$pattern" -printf '%P\n'
    done | sort
}

lint_format() {
    sources '*.c' '*.h' '*.cpp' '*.hpp' | xargs -d '\n' "$clang_format" --dry-run --Werror
}

# lint_tidy BUILD_DIRECTORY. A file that the build leaves out borrows the flags of a neighbour.
# The limit on the analyser's search keeps the whole run under a minute. The cases for
# tenure-check are wrong on purpose.
lint_tidy() {
    sources '*.c' '*.cpp' | sed '\|^tests/check/cases/|d' | xargs -d '\n' -n 1 -P "$(nproc)" \
        clang-tidy --quiet -p "$1" \
        --extra-arg={-Wno-unknown-warning-option,-Wno-error,-fno-caret-diagnostics} \
        --extra-arg={-Xclang,-analyzer-config,-Xclang,max-nodes=20000,-I"$root/include"}
}

# The parts of ./dev share its variables, so they are checked through it.
lint_shell() {
    sources '*.sh' | grep -v '^scripts/' |
        xargs -d '\n' shellcheck --external-sources --check-sourced --source-path=SCRIPTDIR \
            dev .ci/run
}

lint_flake8() {
    sources '*.py' | xargs -d '\n' "$python" -m flake8
}

lint_mypy() {
    sources '*.py' | xargs -d '\n' "$python" -m mypy --strict --cache-dir "$1"
}
