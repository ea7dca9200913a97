/* SPDX-License-Identifier: MIT */
/* What weak and team consensus share. */
#ifndef PROTOCOLS_RAMBLER_H
#define PROTOCOLS_RAMBLER_H

#include "protocols/values.h"

#define GUERRAOUI_KUZNETSOV \
	"Guerraoui and Kuznetsov, The Gap in Circumventing the Impossibility of Consensus"

/* The weak protocol, for a @role that has made @done of its two calls. */
static inline u32 ramble_on(struct run *run, u32 bank, u32 index, u32 role,
			    u32 done)
{
	if (!done)
		reg_ramble(run, bank, index, role % 2);
	return reg_ramble(run, bank, index, role % 2);
}

#endif /* PROTOCOLS_RAMBLER_H */
