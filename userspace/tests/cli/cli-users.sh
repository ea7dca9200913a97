#!/bin/sh
# SPDX-License-Identifier: MIT
# Objects of several users. It needs root, and the test VM's alice and bob.
PATH=$PATH:${0%/*}:${0%/*}/..
. cli-common.sh

# as USER ARGUMENTS
as() {
	run su "$1" -c "CONSENSUS_STORE=$CONSENSUS_STORE PATH=$PATH consensus $2"
}

[ -z "$shm_directory" ] || chmod 1777 "$shm_directory"
as alice "propose private secret"
as alice "propose readable news --mode 644"
as alice "max writable 1 --mode 666"
as bob "propose own mine"

as bob "get private --shared"
like "a private object is private" "$status $out$err" "1 consensus: *private*"
as bob "get readable"
like "another's object is not trusted unasked" "$status $out$err" "1 consensus: *readable*"
as bob "get readable --shared"
is "--shared reads it" "$status $out" "0 news"
as bob "propose readable mine --shared"
is "but cannot propose" "$status" 1
as bob "max writable 2 --shared"
is "unless the mode allows writing" "$status $out" "0 2"
as bob "show readable"
like "show needs no --shared" "$status $out" "0 *owner: *alice*news"
as bob ls
like "ls shows what may be read" "$status $(echo "$out" | cut -d ' ' -f 1 | xargs)" "0 NAME own readable writable"
as bob "rm writable"
is "another's object cannot be removed" "$status" 1
as bob "rm --all --json"
is "rm --all removes one's own" "$status $out" '0 {"removed": ["own"]}'
prints "and root's, everyone's" '{"removed": \["private", "readable", "writable"\]}' rm --all --json
finish
