# SPDX-License-Identifier: MIT
# protocol: anon_mutex
# files: anon_mutex.c
# change: enters with a majority of the registers
s/if (held == m)/if (held > m \/ 2)/
