/* SPDX-License-Identifier: GPL-2.0-only */
/* Waiting for a condition, asleep or through poll. */
#ifndef CNS_WAIT_H
#define CNS_WAIT_H

#include "object.h"

/**
 * struct cns_waiter - a sleeping wait or an armed descriptor; object->lock
 * @node: in object->waiters, or empty.
 * @bank: what it looks at.
 * @index: the register, with any permutation applied.
 * @until: an enum consensus_until.
 * @held: whether the condition held at the last look.
 * @from: the stamp that is to change, or the id that is to lose its seat.
 * @stamp: the stamp at the last look.
 * @task: the sleeper, or NULL for a descriptor.
 * @process: who armed the descriptor; a reference.
 */
struct cns_waiter {
	struct list_head node;
	const struct cns_bank *bank;
	u32 index;
	u8 until;
	bool held;
	u64 from;
	u64 stamp;
	struct task_struct *task;
	struct pid *process;
};

int cns_rechecks_init(void);
void cns_rechecks_exit(void);
void cns_waiters_init(struct cns_object *object);
u32 cns_waiters_count(struct cns_object *object);
void cns_wake(struct cns_object *object);

int cns_wait(struct cns_participant *p, struct consensus_condition *condition,
	     s64 deadline);
int cns_arm(struct cns_participant *p,
	    const struct consensus_condition *condition);
void cns_disarm(struct cns_participant *p);
bool cns_ready(struct cns_participant *p);

/* Follows a change by the kernel and a full barrier; see announce(). */
static inline void cns_changed(struct cns_object *object)
{
	if (READ_ONCE(object->nr_waiters))
		cns_wake(object);
}

#endif /* CNS_WAIT_H */
