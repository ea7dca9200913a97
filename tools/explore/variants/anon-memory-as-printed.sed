# SPDX-License-Identifier: MIT
# protocol: anon_memory
# files: anon_memory.c claims.c
# change: picks a register to write before it tests for the end
s/target = 0;/target = m;/
s/if (held == m)/if (false)/
