/* SPDX-License-Identifier: MIT */
/* What consensus and renaming on anonymous registers share. */
#ifndef PROTOCOLS_CLAIMS_H
#define PROTOCOLS_CLAIMS_H

#include "protocols/values.h"

#define TAUBENFELD "Taubenfeld, Coordination Without Prior Agreement"

#define CLAIMANTS_MAX 255

/* A register holds as many words of this as its algorithm needs. */
struct claim {
	u8 id; /* the writer's number plus one; 0 if the register is empty */
	u8 choice; /* a participant's number */
	u8 round; /* from 0 */
	u8 winners[CLAIMANTS_MAX - 2]; /* of the earlier rounds; then zeros */
};

/* Appends 2n-1 registers an instance, with room for so many @winners. */
void plan_claims(struct plan *plan, u32 winners);

/* Makes one plain pass over the instance's registers, which becomes the view. */
void read_claims(struct run *run, u32 bank);

/* The view, whose entries are valid only as far as a register goes. */
static inline struct claim *claims_seen(const struct run *run)
{
	return run->scratch;
}

/* The choice of n claims for @round in the view, if there is one. */
u32 majority_or(struct run *run, u32 round, u32 otherwise);

/*
 * Writes @mine to a register where the view shows something else. Returns false
 * if there is none, or if the run has failed.
 */
bool claim_another(struct run *run, u32 bank, struct claim *mine);

#endif /* PROTOCOLS_CLAIMS_H */
