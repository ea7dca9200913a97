# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2034
# What the scripts of this directory share.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
CACHE=$(realpath -m "${CONSENSUS_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/consensus}")
BUILD=${BUILD:-build}
BUILD_DIR=$(cd "$ROOT" && realpath -m "$BUILD")

# The variables of a calling make must not reach the kernel's.
unset MAKEFLAGS MFLAGS MAKELEVEL MAKEOVERRIDES

say() {
	echo "${0##*/}: $*" >&2
}

# 125 tells our failures from those of a guest's command, as in timeout(1).
die() {
	say "$@"
	exit 125
}

# Print the comment that opens the script.
usage() {
	sed -n '3,/^[^#]/s/^# \{0,1\}//p' "$0"
}

bad_usage() {
	say "$* (see --help)"
	exit 2
}

# lock FILE: hold it until this shell exits.
lock() {
	local fd

	mkdir -p "${1%/*}"
	exec {fd}>>"$1"
	flock "$fd"
}

# need GROUP COMMAND...: install the group if one of the commands is missing.
need() {
	local command

	for command in "${@:2}"; do
		command -v "$command" >/dev/null || "$ROOT/tools/deps" build "$1"
		command -v "$command" >/dev/null || die "$command is not installed"
	done
}

# quietly COMMAND...: show its output only if it fails.
quietly() {
	local output

	output=$("$@" 2>&1 </dev/null) || { echo "$output" >&2 && die "failed: $*"; }
}

# The files that the module and its KUnit suites are built from.
module_sources() (
	cd "$ROOT" || exit
	[ -f Kbuild ] || die "$ROOT has no Kbuild"
	find Kbuild module kunit uapi -type f ! -name '*.mod.c' \
		\( -name '*.[ch]' -o -name 'K[bc]*' -o -name Makefile \) 2>/dev/null | sort || true
)

kernel_make() {
	env -u CC -u CFLAGS -u CPPFLAGS -u LDFLAGS make -s -j"$(nproc)" "$@"
}
