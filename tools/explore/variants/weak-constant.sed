# SPDX-License-Identifier: MIT
# protocol: weak
# files: weak.c
# change: always returns 0
s/word_value(ramble_on(/word_value(0 * ramble_on(/
