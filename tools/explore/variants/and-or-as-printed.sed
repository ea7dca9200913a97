# SPDX-License-Identifier: MIT
# protocol: and_or
# files: bitwise.c
# change: line 26 of Figure 2 without its negation
s/!rival_was_wiped(/rival_was_wiped(/
