# SPDX-License-Identifier: MIT
# protocol: max
# files: randomized.c
# change: takes its own input to the fallback
s/fall_back(run, choice)/fall_back(run, run->me)/
