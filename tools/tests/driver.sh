#!/bin/sh
# SPDX-License-Identifier: MIT
# usage: driver.sh PLACE
# The test driver must fail whatever is broken, and count truly.
. userspace/tests/tap.sh

place=$1
drive() {
	run tools/test/run --tier all --suites "$tmp" --logs "$tmp/logs" "$@"
}

# fails NAME REASON
fails() {
	like "$1 fails" "$(echo "$out" | grep "^FAIL t/$1@$place: ")" "*: $2"
}

cat >"$tmp/t.list" <<EOF
good     check $place 30 WORD=a|b sh -c 'echo 1..2; echo ok 1; echo ok 2 \$WORD'
plain    check $place 30 --plain true
case     check $place 30 sh -c 'echo 1..2; echo ok 1; echo not ok 2; exit 1'
status   check $place 30 sh -c 'echo 1..1; echo ok 1; exit 3'
crash    check $place 30 sh -c 'echo 1..1; echo ok 1; kill -KILL \$\$'
hang     check $place 1  sh -c 'echo 1..1; sleep 100'
skip     check $place 30 sh -c 'echo 1..1; echo "ok 1 # SKIP"'
unplanned check $place 30 echo ok 1
short    check $place 30 sh -c 'echo 1..2; echo ok 1'
empty    check $place 30 echo 1..0
absent   check $place 30 --plain no-such-program
report   check $place 30 --plain echo 'a.c:1:1: runtime error: shift'
EOF
drive
is "the run fails" "$status" 1
is "the total is true" "$(echo "$out" | tail -n 1)" "10 passed, 10 failed"
fails case "not ok 2"
fails status "exit status 3"
fails crash "killed by signal 9"
fails hang "timed out after 1 s*"
fails skip "ok 1 # SKIP"
fails unplanned "no plan"
fails short "planned 2 cases, ran 1"
fails empty "no cases"
fails absent "exit status 127"
fails report "a sanitizer*"
ok "each choice has its log" grep -x "ok 2 b" "$tmp/logs/t-good-b@$place.log"

if [ "$place" = native ]; then
	drive good
	is "a filter keeps its tests" "$status $(echo "$out" | tail -n 1)" "0 4 passed, 0 failed"
	drive nothing
	like "a filter that keeps none fails" "$status $err" "1 no test matches*"
	echo "typo check nativ 1 true" >"$tmp/t.list"
	drive
	like "a bad line is named" "$status $err" "1 *t.list:1: there is no place 'nativ'"
else
	cat >"$tmp/t.list" <<-EOF
		panic    check $place 30 --plain sh -c 'echo c >/proc/sysrq-trigger'
		user     check $place 30 --plain --user sh -c '[ \$(id -u) = 1000 ]'
		unloaded check $place 30 --plain --no-load test ! -e /sys/module/consensus
		loaded   check $place 30 --plain test -e /sys/module/consensus
		warning  check $place 30 --plain sh -c 'echo "<4>WARNING: on purpose" >/dev/kmsg'
	EOF
	drive
	fails panic "the guest stopped"
	like "a warning fails the boot" "$out" "*WARNING: on purpose*not left sound*"
	is "the tests after a panic still run" "$(echo "$out" | tail -n 1)" "4 passed, 2 failed"
fi
finish
