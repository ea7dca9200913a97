#!/bin/sh
# SPDX-License-Identifier: MIT
# The header and the two libraries, as a user's compiler and linker meet them.
here=$(dirname "$0")
# shellcheck source=userspace/tests/tap.sh
. "$here/../tap.sh"

lib=$(realpath "${BUILD:-build}/lib")
include=$here/../../include
export CONSENSUS_STORE="shm:$tmp"

# build_and_run COMPILER STANDARD LIBRARY...
build_and_run() {
	compiler=$1 standard=$2
	shift 2
	"$compiler" -std="$standard" -pedantic -Wall -Wextra -Werror -I"$include" \
		-o "$tmp/program" -x "${standard%%[0-9]*}" "$here/program.c" -x none "$@" &&
		"$tmp/program"
}

# symbols NM-ARGUMENT...: the defined ones, without version nodes.
symbols() {
	nm --defined-only --extern-only "$@" |
		awk 'NF == 3 && $2 != "A" { sub(/@.*/, "", $3); print $3 }' | sort
}

ok "a C11 program runs on the shared library" \
	build_and_run "${CC:-cc}" c11 -L"$lib" -lconsensus -Wl,-rpath,"$lib"
ok "a C++11 program runs on the shared library" \
	build_and_run "${CXX:-c++}" c++11 -L"$lib" -lconsensus -Wl,-rpath,"$lib"
ok "a program runs on the static library, whose inner names it may reuse" \
	build_and_run "${CC:-cc}" c11 "$lib/libconsensus.a" -pthread

declared=$(sed -n 's/^[a-z].*[ *]\(consensus_[a-z_]*\)(.*/\1/p' "$include/consensus.h" | sort)
scripted=$(grep -o 'consensus_[a-z_]*;' "$here/../../lib/libconsensus.map" | tr -d ';' | sort)
like "the header's functions are found" "$declared" '*consensus_open*'
is "the version script lists the header's functions" "$scripted" "$declared"
is "the shared library exports just those" "$(symbols -D "$lib/libconsensus.so")" "$declared"
is "the static library defines just those" "$(symbols "$lib/libconsensus.a")" "$declared"

is "the shared library needs only libc" \
	"$(readelf -d "$lib/libconsensus.so" | sed -n 's/.*NEEDED.*\[\(lib.*\)\.so.*/\1/p')" libc
is "it does not print, abort or install a signal handler" \
	"$(nm -D --undefined-only "$lib/libconsensus.so" |
		grep -Ew '(__)?v?f?printf(_chk)?|f?puts|perror|abort|__assert_fail|exit|signal|sigaction')" ""
finish
