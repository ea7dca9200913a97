#!/bin/sh
# SPDX-License-Identifier: MIT
# Follows docs/contributing.md in a copy of the tree and of its object files.
. userspace/tests/tap.sh

protocols=userspace/lib/protocols

# block LANGUAGE: the page's code in that language.
block() {
	sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/{/^\`\`\`/!p}" "$tmp/docs/contributing.md"
}

# Only the two files are compiled: their old dates spare the explorer's variants.
rebuild() {
	touch -d @0 "$protocols/nominee.c" "$protocols/table.c"
	make -s -B "build/obj/$protocols/nominee.o" "build/obj/$protocols/table.o" &&
		make -s all build/bench/consensus-bench
}

mkdir "$tmp/build"
cp -a Makefile docs uapi userspace tools "$tmp"
cp -a "${BUILD:-build}/obj" "$tmp/build"
cd "$tmp" || exit
PATH=$tmp/build/bin:$tmp/build/bench:$PATH
export CONSENSUS_STORE="shm:$tmp"
unset BUILD MAKEFLAGS

block c >$protocols/nominee.c
sed -i 's/PROTOCOL(cas),/& PROTOCOL(nominee),/' $protocols/table.c
ok "one file and one row build" rebuild

block sh >commands
while read -r command; do
	run sh -c "$command"
	case $command in
	consensus-explore*) like "$command" "$status $out" "0 *holds; complete" ;;
	*) like "$command" "$status $out" "0 *nominee*" ;;
	esac
done <commands
is "the page has a command for each of the four" "$(wc -l <commands)" 4

sed -i 's/winner.word)/run->me)/' $protocols/nominee.c
ok "a broken protocol builds" rebuild
run consensus race --algorithm nominee
like "the race finds it" "$status $err" "1 *disagree*"
run consensus-explore search nominee
like "the explorer finds it" "$status $out" "1 *agreement*"
finish
