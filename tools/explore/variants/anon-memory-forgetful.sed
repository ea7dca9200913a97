# SPDX-License-Identifier: MIT
# protocol: anon_memory
# files: anon_memory.c
# change: a checkpoint leaves out the choice
s/checkpoint(run, mine.choice)/checkpoint(run, 0)/
