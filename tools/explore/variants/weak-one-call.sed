# SPDX-License-Identifier: MIT
# protocol: weak
# files: weak.c
# change: calls the rambler only once
s/run->me, 0))/run->me, 1))/
