# SPDX-License-Identifier: MIT
# protocol: anon_process
# files: anon_process.c
# change: with x above 1, opens every round without a conflict
s/keep_conflict = .*;/keep_conflict = false;/
