#!/bin/sh
# SPDX-License-Identifier: MIT
# Decisions and registers, as every store has them.
PATH=$PATH:${0%/*}:${0%/*}/..
. cli-common.sh

prints "the first proposal wins" blue propose "$n/colour" blue
prints "the second learns it" blue propose "$n/colour" green
prints "get reads it" blue get "$n/colour"
prints "as JSON too" "{\"name\": \"$n/colour\", \"value\": \"blue\", \"encoding\": \"text\"}" \
	get "$n/colour" --json
prints "an empty value is a value" "" propose "$n/empty" ""
prints "and wins" "" propose "$n/empty" other

{ printf '\0\377\n' && head -c 4092 /dev/urandom && echo; } >"$tmp/binary"
consensus propose "$n/binary" - --raw <"$tmp/binary" >"$tmp/proposed"
ok "4096 bytes come back whole" cmp "$tmp/binary" "$tmp/proposed"
consensus get "$n/binary" --raw >"$tmp/got"
ok "from get too" cmp "$tmp/binary" "$tmp/got"
run consensus get "$n/binary" --json
field value
echo "$field" | tr -d '"' | base64 -d >"$tmp/decoded"
ok "and through JSON" cmp "$tmp/binary" "$tmp/decoded"

rivals=
for value in a b c d; do
	start consensus propose "$n/rivals" "$value" >>"$tmp/rivals"
	rivals="$rivals $job"
done
for job in $rivals; do reap "$job"; done
like "rivals that create the object agree" "$(sort "$tmp/rivals" | uniq -c | xargs)" "4 [abcd]"

prints "one of several instances" two propose "$n/log" two --instance 2 --instances 3
prints "is independent of the others" one propose "$n/log" one --instance 1
refuses "an undecided one" 1 "no decision yet" get "$n/log"
refuses "one past the end" 2 "" get "$n/log" --instance 3
refuses "another number of them" 1 "$n/log" propose "$n/log" v --instances 4
refuses "another type" 1 "$n/colour" lock "$n/colour" -- true

prints "max starts" 10 max "$n/max" 010
prints "never goes down" 10 max "$n/max" " 0b11 "
prints "goes up to all ones" 18446744073709551615 max "$n/max" 0xFFFFFFFFFFFFFFFF
prints "is read" 18446744073709551615 max "$n/max"
prints "and is a string in JSON" '*"value": "18446744073709551615", "encoding": "decimal"}' get "$n/max" --json
prints "or" 0xf0 bits "$n/bits" or 0xf0 --width 8
prints "xor" 0xcc bits "$n/bits" xor 0x3c
prints "and" 0xc bits "$n/bits" and 15
refuses "a mask must fit the existing width" 2 "at most 8 bits" bits "$n/bits" and 0x100
refuses "which stays" 1 "width 8, not 16" bits "$n/bits" or 1 --width 16
refuses "a bit register is no max register" 1 "no max register" max "$n/bits" 1
refuses "nor is a decision" 1 "type cas" max "$n/colour" 1
prints "refusals changed nothing" 0xc bits "$n/bits" read
prints "the default width is 64" 0x8000000000000000 bits "$n/word" xor 0x8000000000000000

refuses "get of a missing name" 1 "$n/none" get "$n/none"
refuses "max of one" 1 "$n/none" max "$n/none"
refuses "bits of one" 1 "$n/none" bits "$n/none" read
refuses "a later instance of one" 1 "--instances" propose "$n/none" v --instance 1
refuses "waiting for one" 1 "timed out waiting for*to exist" get "$n/none" --wait --timeout 0.05
refuses "watching one" 1 "timed out" watch "$n/none" --timeout 0.05
refuses "none of which created it" 1 "$n/none" show "$n/none"
refuses "waiting for a decision" 1 "timed out waiting for a decision" get "$n/log" --timeout 0.05

start consensus get "$n/late" --wait >"$tmp/late"
waiter=$job
start consensus watch "$n/late" >>"$tmp/watched"
consensus propose "$n/late" other --instance 1 --instances 2 >/dev/null
consensus propose "$n/late" "$(printf 'at\tlast')" >/dev/null
reap "$waiter"
is "get --wait waits for the name, and the decision" "$status $(cat "$tmp/late")" "$(printf '0 at\tlast')"
reap "$job"
is "which ends a watch" "$status $(cat "$tmp/watched")" '0 at\tlast'

consensus max "$n/rising" 1 >/dev/null
start consensus watch "$n/rising" >"$tmp/rising"
eventually has_lines 1 "$tmp/rising"
consensus max "$n/rising" 2 >/dev/null
eventually has_lines 2 "$tmp/rising"
for value in 2 7; do consensus max "$n/rising" $value >/dev/null; done
eventually has_lines 3 "$tmp/rising"
end "$job"
is "watch prints a line for each change" "$(xargs <"$tmp/rising")" "1 2 7"

consensus propose "$n/escape" "$(printf '\033[2J\302\233\377é')" >/dev/null
prints "show escapes a value" '*decision 0: ?x1b\[2J?xc2?x9b?xffé' show "$n/escape"
prints "and describes the object" "name: *$n/log*type: *cas*store: *$store*instances: *3*decision 1: one*decision 2: two" \
	show "$n/log"
prints "ls is in order, with values" "NAME*$n/bits *registers*0xc*$n/colour *cas*blue*$n/escape*x1b*$n/log*undecided*" ls
prints "and has JSON" "\[*{\"name\": \"$n/colour\", \"store\": \"$store\", \"type\": \"cas\",*\"value\": \"blue\"*\]" ls --json

prints "rm" "{\"removed\": \[\"$n/colour\", \"$n/max\"\]}" rm "$n/colour" "$n/max" --json
prints "frees the name" green propose "$n/colour" green
refuses "rm of a missing name" 1 "$n/none" rm "$n/none" "$n/colour"
refuses "goes on to the next" 1 "$n/colour" get "$n/colour"
prints "and is no error with --force" "" rm --force "$n/none"
for name in empty binary rivals log bits word late rising escape; do set -- "$@" "$n/$name"; done
prints "the rest can be removed" "" rm --force "$@"
finish
