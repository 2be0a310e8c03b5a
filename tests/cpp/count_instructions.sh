#!/bin/bash
# Usage: count_instructions.sh PROGRAM. Fails if the classes cost over 5% more than the macros.
set -euo pipefail

count() {
    TENURE_WORKERS=0 TENURE_NURSERY=1M TENURE_HEAP_MAX=64M \
        valgrind --tool=callgrind --callgrind-out-file=/dev/null "$@" 2>&1 | sed -n 's/.*Collected : //p'
}

macros=$(count "$1" macros)
classes=$(count "$1" classes)
echo "instructions: $macros with the macros, $classes with the classes"
((macros > 0 && classes * 100 <= macros * 105))
