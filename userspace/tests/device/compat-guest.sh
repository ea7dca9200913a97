#!/bin/sh
# SPDX-License-Identifier: MIT
# Two 32-bit and two 64-bit processes race on the same objects.
. "$(dirname "$0")/tap.sh"

# race STORE PATH: the second peer of each size takes PATH, the first maps.
race() {
	export CONSENSUS_STORE="$1"
	device-peer-32 0 map >"$tmp/0" &
	device-peer 1 map >"$tmp/1" &
	device-peer-32 2 "$2" >"$tmp/2" &
	device-peer 3 "$2" >"$tmp/3" &
	wait
	is "$1: both word sizes took part" "$(head -q -n 1 "$tmp"/[0-3] | xargs)" \
		"32 bits 64 bits 32 bits 64 bits"
	account=$(tail -n +2 "$tmp/1")
	like "$1: a 64-bit process finished" "$account" "cas *max *done"
	for peer in 0 2 3; do
		is "$1: process $peer agrees with it" "$(tail -n +2 "$tmp/$peer")" "$account"
	done
	is "$1: the command reads what a 32-bit process decided" \
		"$(consensus get cas)" $((1 << 40))
	consensus rm --all >/dev/null
}

race device ioctl
race shm map
finish
