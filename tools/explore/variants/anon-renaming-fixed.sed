# SPDX-License-Identifier: MIT
# protocol: anon_renaming
# files: anon_renaming.c
# change: takes its own number for a name
s/word_value(name)/word_value(run->me + 1)/
