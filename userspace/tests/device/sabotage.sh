#!/bin/sh
# SPDX-License-Identifier: MIT
# The exerciser must fail when it is given something to find.
. "$(dirname "$0")/tap.sh"

run device-exerciser --seed 1 --seconds 100 --sabotage seal
like "scribbles over an object that should be sealed are found" "$status $out" \
	"1 *# broken rule in lane*not ok 1 - every invariant held*"

run device-exerciser --seed 1 --seconds 100 --stall 1 --sabotage stall
like "a worker that stops making progress is found" "$status $out" \
	"1 *has stalled*not ok 2 - nobody stalled*"

finish
