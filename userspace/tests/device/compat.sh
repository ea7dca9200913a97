#!/bin/sh
# SPDX-License-Identifier: MIT
# usage: compat.sh KERNEL...
# Builds the library for 32 bits, and runs compat-guest.sh on each kernel.
set -eu
: "${BUILD:=build}"

make -s BUILD="$BUILD" compat-programs >&2
for kernel; do
	tools/vm/run --no-build --kernel "$kernel" --timeout 300 \
		--add "$BUILD/compat/device-peer" --add "$BUILD/compat/device-peer-32" \
		--add userspace/tests/tap.sh --add userspace/tests/device/compat-guest.sh \
		-- compat-guest.sh
done
