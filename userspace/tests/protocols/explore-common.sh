# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# What the explorer's tests share.

# shellcheck source=userspace/tests/tap.sh
. "$(dirname "$0")/../tap.sh"

declare -A said

# explore ARGUMENT...: as run, with each line "NAME: VALUE" in ${said[NAME]}.
explore() {
	local line

	status=0 said=()
	consensus-explore "$@" >"$tmp/out" 2>&1 || status=$?
	# shellcheck disable=SC2034
	out=$(<"$tmp/out")
	while read -r line; do
		[[ $line != *": "* ]] || said[${line%%: *}]=${line#*: }
	done <"$tmp/out"
}

shipped() {
	consensus-explore list | awk '$2 == "shipped" { print $1 }'
}

# holds ALGORITHM [OPTION]...: the search is complete, and finds nothing.
holds() {
	explore search "$@"
	like "holds: $*" "$status ${said[result]}" '0 holds; complete*'
	echo "# ${said[states]} states; ${said[progress]}; ${said[result]}"
}

# breaks PROPERTY VARIANT [OPTION]...: the search finds that, and a replay of its
# schedule ends the same way. A cycle has to be fit to go round three times.
breaks() {
	local property=$1 reason schedule cycle options=()

	shift
	explore search "$@"
	reason=${said[violation]} schedule=${said[schedule]} cycle=${said[cycle]}
	like "breaks $property: $*" "$status $reason" "1 $property: *"
	# Endless rounds and a missing outcome have no schedule that shows them whole.
	[[ -n $schedule && $reason != *"rounds go on"* ]] || return 0
	[ -z "${said[permutation]}" ] || options+=(--permutation "${said[permutation]}")
	[ -z "${said[inputs]}" ] || options+=(--inputs "${said[inputs]}")

	explore replay "$@" "${options[@]}" "$schedule $cycle $cycle $cycle"
	if [ -z "$cycle" ]; then
		is "replays: $*" "$status ${said[violation]}" "1 $reason"
	else
		is "goes round: $*" "$status $(grep -cE 'holds|returns' "$tmp/out")" "0 0"
	fi
}
