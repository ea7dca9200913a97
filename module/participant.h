/* SPDX-License-Identifier: GPL-2.0-only */
/* A participant is the state behind one object descriptor. */
#ifndef CNS_PARTICIPANT_H
#define CNS_PARTICIPANT_H

#include <linux/mutex.h>
#include <linux/sched/signal.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "wait.h"

/* A process, and an entry on the queue that announces its death. */
struct cns_watch {
	struct pid *pid; /* a reference */
	struct wait_queue_entry entry;
};

/**
 * struct cns_participant - constant unless a field names its guard
 * @object: a reference.
 * @read_only: it may change nothing.
 * @number: -ENOTCONN until it joins; set once, under @setup_lock.
 * @views: its permutations of the anonymous banks; set before @number.
 * @id: what it stores in a seat; 0 if it can take none.
 * @refs: one for the file, and one that goes with @watched.
 * @account: pays for it, its views and the strings that it proposes.
 * @setup_lock: serialises joining and naming an heir.
 * @seat_lock: keeps one of its threads from releasing a seat that another is
 *	still filling in, which would overwrite the next holder's fields.
 * @watch_lock: taken with interrupts off. A death takes it for each of its
 *	participants, and could not wait that often for object->lock.
 * @opener: the process that it belongs to; watched only if it has an @id.
 * @heir: pid is NULL if there is none; set under @setup_lock and @watch_lock.
 * @watched: its death is still awaited; @watch_lock.
 * @owes_wake_up: its seats were freed in silence; set before @burial is queued.
 * @node: in object->holders; object->lock.
 * @burial: does what cannot be done at the moment of death.
 * @armed: the condition for poll; object->lock.
 * @pollers: woken when that holds.
 */
struct cns_participant {
	struct cns_object *object;
	bool read_only;
	int number;
	u16 *views;
	u64 id;
	struct kref refs;
	struct cns_account *account;
	struct mutex setup_lock; /* see above */
	spinlock_t seat_lock; /* see above */

	spinlock_t watch_lock; /* see above */
	struct cns_watch opener;
	struct cns_watch heir;
	bool watched;
	bool owes_wake_up;
	struct rb_node node;
	struct work_struct burial;

	struct cns_waiter armed;
	wait_queue_head_t pollers;
};

/* Whether the caller is the process that @p belongs to. */
static inline bool cns_is_caller(const struct cns_participant *p)
{
	return p->opener.pid == task_tgid(current);
}

/* The caller's participant number, or why it has none. */
static inline int cns_number(const struct cns_participant *p)
{
	/* Pairs with the release in join(), so that p->views is complete. */
	return cns_is_caller(p) ? smp_load_acquire(&p->number) : -EPERM;
}

/* open.c */
struct cns_participant *cns_open(const struct cns_request *request);
struct cns_participant *cns_reopen(struct cns_participant *p, bool read_only);

/* participant.c */
struct cns_participant *cns_participant_create(struct cns_object *object,
					       bool read_only);
void cns_participant_close(struct cns_participant *p);
void cns_participant_put(struct cns_participant *p);
int cns_join(struct cns_participant *p);
void cns_describe(struct cns_participant *p, struct consensus_ioc_info *info);

/* holder.c */
int cns_holders_init(void);
void cns_holders_exit(void);
bool cns_process_exited(struct pid *pid);
void cns_holder_add(struct cns_participant *p);
void cns_holder_close(struct cns_participant *p);
void cns_holder_remove(struct cns_participant *p);
int cns_name_heir(struct cns_participant *p, pid_t nr);
int cns_inspect(struct cns_participant *p, struct consensus_ioc_holder *holder);

/* op.c */
int cns_op_check(const struct cns_participant *p, struct consensus_op *op);

/* Whether @op only looks, so that its data, if any, go to the caller. */
static inline bool cns_op_reads(const struct consensus_op *op)
{
	return op->code == CONSENSUS_OP_READ ||
	       op->code == CONSENSUS_OP_SNAPSHOT;
}

/*
 * Runs an operation that has been checked, and returns its status. Inline, as
 * the call would be a measurable part of a batched or io_uring operation.
 */
static __always_inline int cns_op_apply(struct cns_participant *p,
					struct consensus_op *op, void *data)
{
	struct cns_bank *bank = cns_bank_at(p->object, op->bank);
	int status;

	/* Sequential consistency: the caller's earlier accesses come first... */
	smp_mb();
	status = bank->kind->execute(p, bank, op, data);
	/* ...and its later ones afterwards, as does the look for waiters. */
	smp_mb();

	if (status >= 0 && !cns_op_reads(op))
		cns_changed(p->object);
	return status;
}

#endif /* CNS_PARTICIPANT_H */
