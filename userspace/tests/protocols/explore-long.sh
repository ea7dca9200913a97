#!/bin/bash
# SPDX-License-Identifier: MIT
# usage: explore-long.sh GROUP
# The long searches and samples.
# shellcheck source=userspace/tests/protocols/explore-common.sh
. "$(dirname "$0")/explore-common.sh"

wait_free() {
	local algorithm

	for algorithm in and-or or-xor and-xor; do
		holds "$algorithm" --processes 4
	done
	holds weak --processes 5
	holds team --processes 4
	holds adopt-commit --processes 3 --inputs all --strings
	holds conciliator --processes 3 --rounds 2
	holds max --phases 3 --rounds 2
	holds max --processes 3 --phases 1 --rounds 2
	holds max --processes 3 --phases 2 --rounds 1
}

anonymous_memory() {
	holds anon-mutex --count 5
	holds anon-memory --processes 3 --scanners 0
	holds anon-memory --processes 3 --scanners 1
	holds anon-renaming --processes 3 --participants 2 --permutation 119
	holds anon-renaming --processes 3 --participants 2 --scanners 2
	holds anon-renaming --processes 3 --scanners 0
}

anonymous_processes() {
	holds anon-process --processes 3
	holds anon-process --processes 3 --k 2
	holds anon-process --processes 3 --inputs 0,0,0 --contenders 3
	holds anon-process --processes 3 --k 2 --x 2 --inputs 0,0,0 --contenders 3
	holds anon-process --processes 3 --k 2 --x 2
	breaks agreement anon-process-unrepaired --processes 3 --k 2 --x 2
	holds anon-repeated --processes 3 --count 2 --max-round 2
}

samples() {
	local n scheduler algorithm

	for n in 2 64 1024 16384; do
		for scheduler in random staggered solo-first; do
			explore sample max --processes "$n" --scheduler "$scheduler" \
				--trials $((n < 4096 ? 4096 / n : 1))
			like "max stays under 25 steps: n = $n, $scheduler" \
				"$status $((${said[steps_mean]%.*} < 25))" "0 1"
		done
	done
	for algorithm in and-or or-xor and-xor; do
		ok "$algorithm on wide registers" consensus-explore sample "$algorithm" \
			--processes 130 --crashes 20 --scheduler covering --trials 20
	done
	for algorithm in "anon-process --k 3" "anon-process --k 3 --x 3" "anon-repeated --count 3 --k 3" \
		"anon-repeated --count 3 --rotate --strings" anon-renaming; do
		# shellcheck disable=SC2086
		ok "$algorithm among 6" consensus-explore sample $algorithm --processes 6 --crashes 2 \
			--scheduler covering --trials 300
	done
}

renaming() {
	holds anon-renaming --processes 3 --scanners 1 --max-states 200000000
}

"${1//-/_}"
finish
