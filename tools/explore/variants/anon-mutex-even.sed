# SPDX-License-Identifier: MIT
# protocol: anon_mutex
# files: anon_mutex.c
# change: runs on four registers
s/DEFAULT_REGISTERS 3/DEFAULT_REGISTERS 4/
s/m % 2 == 0/false/
