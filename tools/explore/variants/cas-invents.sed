# SPDX-License-Identifier: MIT
# protocol: cas
# files: cas.c
# change: proposes a value that is not its input
s/value = run->input;/value = word_value(99);/
