# SPDX-License-Identifier: MIT
# protocol: max
# files: randomized.c
# change: may jump to the fallback before its last phase
s/checkpoint(run, phase, choice);/& if (phase \&\& flip(run, 1)) break;/
