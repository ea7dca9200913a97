# SPDX-License-Identifier: MIT
# protocol: adopt_commit
# files: adopt_commit.c
# change: compares the proposers instead of their inputs
s/if (!compares_inputs(run))/if (true)/
