# SPDX-License-Identifier: MIT
# protocol: team
# files: team.c
# change: runs on the real rambler, from its start
s/CONSENSUS_BANK_DETERMINISTIC/0/
s/CONSENSUS_RAMBLER_T0/CONSENSUS_RAMBLER_START/
s/role == 0)/0)/
