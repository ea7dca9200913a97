# SPDX-License-Identifier: MIT
# shellcheck shell=sh
# TAP for shell tests, in any POSIX shell:
#
#	. "$(dirname "$0")/tap.sh"
#	ok "the device exists" test -c /dev/consensus
#	run consensus propose colour blue
#	is "the first value wins" "$status $out" "0 blue"
#	finish
#
# $tmp is a directory that is removed at exit.

tap_count=0
tap_failed=0
tmp=$(mktemp -d)
trap 'rm -rf "$tmp"' EXIT

# note TEXT...
note() {
	printf '%s\n' "$@" | sed 's/^/# /'
}

# pass NAME
pass() {
	printf 'ok %d - %s\n' $((tap_count += 1)) "$1"
}

# fail NAME [DETAIL]...
fail() {
	printf 'not ok %d - %s\n' $((tap_count += 1)) "$1"
	tap_failed=1
	shift
	[ $# = 0 ] || note "$@"
}

# run COMMAND...: sets $status, $out and $err.
# shellcheck disable=SC2034
run() {
	status=0
	"$@" >"$tmp/.out" 2>"$tmp/.err" || status=$?
	out=$(cat "$tmp/.out")
	err=$(cat "$tmp/.err")
}

# ok NAME COMMAND...: the command succeeds.
ok() {
	tap_name=$1
	shift
	if "$@" >"$tmp/.ok" 2>&1; then
		pass "$tap_name"
	else
		fail "$tap_name" "status $?: $*" "$(cat "$tmp/.ok")"
	fi
}

# is NAME GOT EXPECTED
is() {
	if [ "$2" = "$3" ]; then
		pass "$1"
	else
		fail "$1" "     got: $2" "expected: $3"
	fi
}

# like NAME GOT PATTERN: all of GOT matches the shell pattern.
like() {
	# shellcheck disable=SC2254
	case $2 in
	$3) pass "$1" ;;
	*) fail "$1" "     got: $2" "expected: $3" ;;
	esac
}

# eventually COMMAND...: retry until it succeeds, for 30 s or more.
eventually() {
	tap_tries=0
	until "$@"; do
		[ $((tap_tries += 1)) -lt 600 ] || return 1
		sleep 0.05
	done
}

# The plan comes last, so that a test that dies half-way has none and fails.
finish() {
	echo "1..$tap_count"
	exit "$tap_failed"
}
