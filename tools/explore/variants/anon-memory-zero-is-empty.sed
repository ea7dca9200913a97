# SPDX-License-Identifier: MIT
# protocol: anon_memory
# files: anon_memory.c claims.c
# change: takes the value 0 for an empty register
s/claim->id &&/claim->choice \&\&/
