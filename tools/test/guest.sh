# SPDX-License-Identifier: MIT
# shellcheck shell=dash
# The guest's half of the test driver, which sets $mark and calls run_test.

centiseconds() {
	local uptime

	read -r uptime _ </proc/uptime
	now=$((${uptime%.*} * 100 + 1${uptime#*.} - 100))
}

# prepare loaded|unloaded: no test sees the objects of the one before.
prepare() {
	rm -rf /dev/shm/* /dev/shm/.[!.]*
	if [ -d /sys/module/consensus ]; then
		consensus rm --all --force --store device >/dev/null 2>&1
		[ "$1" = loaded ] || rmmod consensus
	else
		[ "$1" = unloaded ] || insmod /consensus.ko
	fi
}

# run_test SECONDS USER loaded|unloaded COMMAND
run_test() {
	local start status

	centiseconds
	start=$now
	if prepare "$3"; then
		# Not in the background, where the shell would make it ignore SIGINT.
		# shellcheck disable=SC2016
		setsid sh -c 'echo $$ >/run/test.pid && exec "$@"' sh \
			timeout -s KILL "$1" su "$2" -c "PATH=$PATH exec $4"
		status=$?
		kill -KILL "-$(cat /run/test.pid)" 2>/dev/null
	else
		status=1
	fi
	centiseconds
	printf '\n%s ended %d %d\n' "${mark:?}" "$status" $((now - start))
}

exec 2>&1
echo "${mark:?} started"
