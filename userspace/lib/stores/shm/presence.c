// SPDX-License-Identifier: MIT
/*
 * Tells whether a seat's holder is alive, with no daemon and no kernel help but
 * file locks. No single sign covers every case, so any one of them counts:
 *
 * - an anchored lock, which every namespace sees, but which exec ends;
 * - a process lock, which survives exec, but not the closing of a descriptor;
 * - the process itself, which only its own namespaces can recognise.
 */
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/shape.h"
#include "stores/mapped_seat.h"
#include "stores/shm/locks.h"
#include "stores/shm/object.h"
#include "stores/shm/process.h"

enum sign {
	SIGN_ANCHOR,
	SIGN_PROCESS,
	SIGN_HEIR,
	NR_SIGNS
};

/*
 * An heir in another PID namespace that has closed its descriptors leaves no
 * sign. If it asked to die with its parent, this gives the signal time to land.
 */
#define UNSEEN_HEIR_GRACE (100 * MILLISECOND)

static s64 sign_offset(u64 id, enum sign sign)
{
	return CONSENSUS_SHM_LOCK_PARTICIPANT + (s64)(id & low_ones(58)) * 4 +
	       sign;
}

/* A worker that has dropped its privileges cannot open the file again. */
static int make_id_unanchored(struct registers *regs, u64 *id)
{
	u64 view = 0;

	if (errno != EACCES || !regs->process.view)
		return fail_errno("cannot take part in '%s', which needs /proc",
				  registers_name(regs));
	if (!compare_and_swap(&shm_of(regs)->header->unanchored_view, &view,
			      regs->process.view) &&
	    view != regs->process.view)
		return fail(
			EACCES,
			"this process may no longer open '%s'; use the handle once before dropping privileges",
			registers_name(regs));
	*id = (*id << CONSENSUS_SHM_PID_BITS) % CONSENSUS_SHM_UNANCHORED |
	      CONSENSUS_SHM_UNANCHORED | regs->process.pid;
	return 0;
}

int shm_enrol(struct registers *regs)
{
	struct shm_object *object = shm_of(regs);
	int err;
	u64 id;

	regs->id = 0;
	if ((regs->flags & CONSENSUS_READ_ONLY) ||
	    !(shape_seats(&regs->shape) || object->layout.writers))
		return 0;
	id = add_fetch(&object->header->last_id, 1);
	if (!owner_is_participant(id) || id >= CONSENSUS_SHM_UNANCHORED)
		return fail(EUCLEAN, "'%s' is damaged; remove it",
			    registers_name(regs));

	regs->process = (struct consensus_process){ .view = process_view(),
						    .pid = getpid(),
						    .start = process_start(0) };
	object->anchor = anchor_create(regs->fd, sign_offset(id, SIGN_ANCHOR));
	err = object->anchor ? 0 : make_id_unanchored(regs, &id);
	if (err)
		return err;
	if (process_lock(regs->fd, sign_offset(id, SIGN_PROCESS), F_RDLCK))
		return fail_errno("cannot lock the file of '%s'",
				  registers_name(regs));
	regs->id = id;
	return 0;
}

/* Readers look at these fields only once this process is dead, or has exec'd. */
int shm_name_heir(struct registers *regs, int pid)
{
	u32 start = process_start(pid);

	for (u32 i = 0; i < shape_seats(&regs->shape); i++) {
		struct consensus_seat *seat = seat_at(regs, i);

		if (load(&seat->owner) != regs->id)
			continue;
		store(&seat->process.heir_start, start);
		store(&seat->process.heir_pid, pid);
	}
	return 0;
}

int shm_become_heir(struct registers *regs)
{
	struct flock lock;

	if (fcntl(regs->fd, F_SETFD, 0) ||
	    process_lock(regs->fd, sign_offset(regs->id, SIGN_HEIR), F_RDLCK))
		return fail_errno("cannot lock the file of '%s'",
				  registers_name(regs));
	/* If the parent outlived that, nobody has seen the seats without a sign. */
	if (!(regs->id & CONSENSUS_SHM_UNANCHORED) &&
	    find_lock(regs->fd, sign_offset(regs->id, SIGN_ANCHOR), 1, &lock) !=
		    1)
		return fail(ESRCH,
			    "the parent died before its heir could start");
	return 0;
}

/* The program may have closed our descriptor, and opened something else. */
static bool descriptor_is_intact(const struct registers *regs)
{
	const struct stat *file = &shm_of(regs)->file;
	struct stat status;

	return !fstat(regs->fd, &status) && status.st_ino == file->st_ino &&
	       status.st_dev == file->st_dev;
}

static bool is_in_view(const struct registers *regs,
		       const struct consensus_process *process)
{
	return process->view &&
	       process->view ==
		       (regs->id ? regs->process.view : process_view());
}

static bool heir_lives(const struct consensus_process *process)
{
	return process->heir_pid > 0 &&
	       process_lives(process->heir_pid, process->heir_start);
}

static bool lives(struct registers *regs, u64 id,
		  struct consensus_process process)
{
	bool unanchored = id & CONSENSUS_SHM_UNANCHORED;
	struct flock lock;

	if (id == regs->id ||
	    find_lock(regs->fd, sign_offset(id, SIGN_ANCHOR), NR_SIGNS,
		      &lock) ||
	    !descriptor_is_intact(regs))
		return true;

	if (unanchored) {
		process.view = load(&shm_of(regs)->header->unanchored_view);
		process.pid = (int)(id & low_ones(CONSENSUS_SHM_PID_BITS));
	}
	if (is_in_view(regs, &process))
		return process_lives(process.pid, process.start) ||
		       heir_lives(&process);

	if (!unanchored && process.heir_pid && regs->id) {
		s64 deadline = clock_now() + UNSEEN_HEIR_GRACE;

		while (nap(time_left(deadline, UNSEEN_HEIR_GRACE)))
			;
	}
	return unanchored;
}

bool shm_participant_lives(struct registers *regs, u64 id)
{
	return lives(regs, id, (struct consensus_process){});
}

bool shm_holder_lives(struct registers *regs, const struct seat_view *view)
{
	return lives(regs, view->owner, view->process);
}

int shm_holder_pid(struct registers *regs, const struct seat_view *view)
{
	const struct consensus_process *process = &view->process;
	struct flock lock;

	if (is_in_view(regs, process))
		return heir_lives(process) ? process->heir_pid : process->pid;
	for (int sign = SIGN_HEIR; sign > SIGN_ANCHOR; sign--)
		if (find_lock(regs->fd, sign_offset(view->owner, sign), 1,
			      &lock) > 0)
			return lock.l_pid > 0 ? lock.l_pid : 0;
	return 0;
}
