#!/bin/sh
# SPDX-License-Identifier: MIT
# Each line of the README's shell example prints what its comment says.
. tools/packaging/tests/common.sh

readme_block sh '^<!-- example -->$' >"$tmp/example"
ok "the README has a shell example" test -s "$tmp/example"
while IFS= read -r line; do
	run sh -c "$line" </dev/null
	is "${line%% #*}" "$status $out$err" "0 ${line##*# }"
done <"$tmp/example"
finish
