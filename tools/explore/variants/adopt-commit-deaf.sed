# SPDX-License-Identifier: MIT
# protocol: adopt_commit
# files: adopt_commit.c
# change: ignores the proposal register
s/if (proposal) {/if (false) {/
