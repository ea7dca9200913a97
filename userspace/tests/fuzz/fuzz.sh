#!/bin/sh
# SPDX-License-Identifier: MIT
# usage: fuzz.sh [RUNS [SEED]]
# Builds the fuzzers and runs each. An input that fails is left in $BUILD/fuzz.
. "$(dirname "$0")/../tap.sh"
: "${BUILD:=build}"
runs=${1:-50000} seed=${2:-1}

# repeat COUNT TEXT
repeat() {
	yes "$2" | head -n "$1" | tr -d '\n'
}

# fuzz TARGET LONGEST FIRST-INPUT...: the inputs take printf's escapes.
fuzz() {
	target=$1 longest=$2 count=0
	shift 2
	mkdir "$tmp/$target"
	for input; do
		count=$((count + 1))
		printf %b "$input" >"$tmp/$target/$count"
	done
	if "$BUILD/fuzz/$target" -runs="$runs" -seed="$seed" -max_len="$longest" \
		-timeout=60 -artifact_prefix="$BUILD/fuzz/$target-" "$tmp/$target" 2>"$tmp/log"; then
		pass "$target"
		note "$(grep -a DONE "$tmp/log")"
	else
		fail "$target" "$(tail -n 40 "$tmp/log")"
	fi
}

ok "the fuzzers build" make BUILD="$BUILD" fuzzers

fuzz name 300 deploy/colour consensus.a%2Fb%25 '\0302\0240\0342\0202\0254' \
	'\0355\0237\0277\0364\0217\0277\0277' "$(repeat 245 x)" "$(repeat 255 /)" \
	"consensus.$(repeat 245 x)"
fuzz address 4200 device shm shm:/run/app etcd://a:1,b.example:65535/app/x \
	'etcds://[::1]:2379,[::ffff:192.0.2.1]' "etcd://$(repeat 15 a,)$(repeat 253 h)" \
	"etcd://h/$(repeat 127 p)" "shm:/$(repeat 3837 d)"
fuzz number 1100 010 ' +0x1_f ' 0b101 18446744073709551615 0o644 -1 '1.5 ms' .25h \
	18446744073.709551615s '\0302\02407\0357\0273\0277' "0x$(repeat 1024 f)"
fuzz header 800 '\0' "\\0$(repeat 720 '\0')"
finish
