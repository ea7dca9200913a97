/* SPDX-License-Identifier: MIT */
/* What the files that run an algorithm for a handle share. */
#ifndef OBJECTS_VOTER_STATE_H
#define OBJECTS_VOTER_STATE_H

#include "objects/voter.h"
#include "protocols/values.h"

/* Never 0, so that zeroed memory remembers nothing. */
enum ending {
	ENDED_DECIDED = 1,
	ENDED_ADOPTED,
	ENDED_WATCHING, /* it took the recorded decision, and did not run */
	ENDED_FAILED, /* half-way; to run again would break the algorithm */
};

/* How a participant's first proposal in an instance ended. */
struct memory {
	u64 word; /* of the outcome, or the errno of a failure */
	u32 slot;
	u32 ending;
};

enum mutex_state {
	MUTEX_FREE,
	MUTEX_CHANGING,
	MUTEX_HELD
};

struct voter {
	pthread_mutex_t turn; /* guards run, memories and remembered */
	/* Constant for cas. A mutex's is guarded by mutex_state instead. */
	struct run run;
	struct memory *memories; /* one for each instance, unless it is cas */
	u32 remembered; /* memories from here on are untouched */
	u32 mutex_state; /* atomic; only the thread that set CHANGING runs */
	u32 seed; /* the caller's; constant, like the plan */
	struct plan plan;
};

/* A proposal, and then its outcome. */
struct ballot {
	u32 instance;
	struct value value;
	const void *string; /* of the value, if that is not a word */
	u8 buffer[CONSENSUS_VALUE_MAX]; /* holds a string that was fetched */
};

/* Clears what an earlier run left in @run. */
static inline void run_begin(struct run *run)
{
	run->mapped = run->trace ? nothing_mapped : run->regs->mapped;
	run->me = run->n ? load(&run->regs->number) : 0;
	run->error = 0;
	run->adopted = false;
	run->untouched = false;
	run->pauses = 0;
	run->wanted = 0;
	run->gave_up = 0;
}

/* Returns 0, CONSENSUS_ADOPTED or -errno. The instance has been checked. */
int voter_propose(struct consensus *handle, struct ballot *ballot);

#endif /* OBJECTS_VOTER_STATE_H */
