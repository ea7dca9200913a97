/* SPDX-License-Identifier: MIT */
/* An open object of the shm store, and the calls between the store's files. */
#ifndef STORES_SHM_OBJECT_H
#define STORES_SHM_OBJECT_H

#include <pthread.h>
#include <sys/stat.h>

#include "base/atomic.h"
#include "base/random.h"
#include "stores/shm/header.h"
#include "stores/store.h"

/* Where no guard is named, a field changes only in open() and forked(). */
struct shm_object {
	struct consensus_shm_header *header; /* the mapping */
	struct shm_layout layout;
	struct stat file; /* as it was when opened */
	char *directory;
	char *bell; /* the path of the waiters' FIFO */
	bool used_bell; /* only ever set; relaxed */
	void *anchor; /* keeps the participant's lock, or NULL */
	u64 coins; /* atomic */

	/* Of anonymous banks. Filled in under the fork lock, before the number. */
	u16 *permutations[CONSENSUS_BANKS_MAX];

	pthread_mutex_t write_lock; /* guards the rest, and our record buffers */
	u64 *writer; /* our word among the writers; NULL until we write */
};

static inline struct shm_object *shm_of(const struct registers *regs)
{
	return regs->private;
}

static inline u64 *shm_words(const struct registers *regs, u32 bank)
{
	const struct shm_object *object = shm_of(regs);

	return (u64 *)((u8 *)object->header + object->layout.offsets[bank]);
}

static inline u64 shm_flip_coins(const struct registers *regs)
{
	return random_mix(add_fetch(&shm_of(regs)->coins, 1));
}

/* Which register this participant means by @index. */
static inline u32 shm_permute(const struct registers *regs, u32 bank, u32 index)
{
	const u16 *permutation = shm_of(regs)->permutations[bank];
	u32 group = regs->shape.banks[bank].group;

	return permutation ?
		       index - index % group + permutation[index % group] :
		       index;
}

/* banks.c */
void shm_initialise_banks(struct registers *regs);
int shm_join(struct registers *regs);
int shm_execute(struct registers *regs, struct consensus_op *op);
u64 shm_stamp(struct registers *regs, u32 position, u32 index);

/* records.c, strings.c and seats.c: the operations of their banks. */
int shm_execute_record(struct registers *regs, struct consensus_op *op);
int shm_execute_once(struct registers *regs, struct consensus_op *op);
int shm_execute_seat(struct registers *regs, struct consensus_op *op);

/* seats.c */
struct seat_view {
	u64 owner; /* CONSENSUS_OWNER_DEAD also for a death not yet recorded */
	u64 token; /* 0, like the rest, unless held and settled */
	struct consensus_process process;
	u32 note_size;
};

/* Frees the seat if its holder is dead. Copies the note if @note is not NULL. */
void shm_view_seat(struct registers *regs, u32 index, struct seat_view *view,
		   void *note);
void shm_start_tokens(struct registers *regs);
int shm_inspect(struct registers *regs, u32 index,
		struct consensus_holder *holder);

/* presence.c. Enrolling needs the fork lock. */
int shm_enrol(struct registers *regs);
int shm_name_heir(struct registers *regs, int pid);
int shm_become_heir(struct registers *regs);

/* Unlike a holder, a mere participant ends when its process calls exec. */
bool shm_participant_lives(struct registers *regs, u64 id);
bool shm_holder_lives(struct registers *regs, const struct seat_view *view);

/* The holder in our PID namespace, or 0. */
int shm_holder_pid(struct registers *regs, const struct seat_view *view);

/* wait.c */
int shm_wait(struct registers *regs, struct consensus_condition *condition,
	     s64 deadline, int cancel_fd);
void shm_wake(struct registers *regs);
u32 shm_count_waiters(const struct registers *regs);

#endif /* STORES_SHM_OBJECT_H */
