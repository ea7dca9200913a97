# SPDX-License-Identifier: MIT
# protocol: anon_repeated
# files: anon_repeated.c entries.c
# change: writes back the same round at level down
s/own->round = round;/own->round = contended ? round : agreed->round;/
s/own->up = !contended;/own->up = false;/
