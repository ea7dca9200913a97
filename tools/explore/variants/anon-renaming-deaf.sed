# SPDX-License-Identifier: MIT
# protocol: anon_renaming
# files: anon_renaming.c
# change: never adopts the majority of a round
s/= majority_or(.*;/= mine.choice;/
