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

int shm_enrol(struct registers *regs)
{
	struct shm_object *object = shm_of(regs);
	u64 id;

	regs->id = 0;
	if (!shape_seats(&regs->shape) || (regs->flags & CONSENSUS_READ_ONLY))
		return 0;
	id = add_fetch(&object->header->last_id, 1);
	if (!owner_is_participant(id))
		return fail(EUCLEAN, "'%s' is damaged; remove it",
			    registers_name(regs));

	process_identify(&regs->process, 0);
	object->anchor =
		anchor_create(regs->fd, sign_offset(id, SIGN_ANCHOR), F_RDLCK);
	/* A worker that has dropped its privileges cannot open the file again. */
	if (!object->anchor && (errno != EACCES || !regs->process.view))
		return fail_errno("cannot take part in '%s', which needs /proc",
				  registers_name(regs));
	if (!object->anchor)
		regs->process.flags |= CONSENSUS_PROCESS_UNANCHORED;
	if (process_lock(regs->fd, sign_offset(id, SIGN_PROCESS), F_RDLCK))
		return fail_errno("cannot lock the file of '%s'",
				  registers_name(regs));
	regs->id = id;
	return 0;
}

int shm_name_heir(struct registers *regs, int pid)
{
	struct consensus_process heir;

	process_identify(&heir, pid);
	heir.flags = regs->process.flags | CONSENSUS_PROCESS_HEIR;
	for (u32 i = 0; i < shape_seats(&regs->shape); i++)
		if (load(&seat_at(regs, i)->owner) == regs->id)
			seat_at(regs, i)->process = heir;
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
	if (find_lock(regs->fd, sign_offset(regs->id, SIGN_ANCHOR), SIGN_HEIR,
		      &lock) != 1)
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

bool shm_holder_lives(struct registers *regs, const struct seat_view *view)
{
	const struct consensus_process *process = &view->process;
	struct flock lock;

	if (view->owner == regs->id ||
	    find_lock(regs->fd, sign_offset(view->owner, SIGN_ANCHOR), NR_SIGNS,
		      &lock) ||
	    !descriptor_is_intact(regs))
		return true;
	if (is_in_view(regs, process))
		return process_lives(process);
	if (process->flags & CONSENSUS_PROCESS_UNANCHORED)
		return true;

	if ((process->flags & CONSENSUS_PROCESS_HEIR) && regs->id) {
		s64 deadline = clock_now() + UNSEEN_HEIR_GRACE;

		while (nap(time_left(deadline, UNSEEN_HEIR_GRACE)))
			;
	}
	return false;
}

int shm_holder_pid(struct registers *regs, const struct seat_view *view)
{
	struct flock lock;

	if (is_in_view(regs, &view->process))
		return view->process.pid;
	for (int sign = SIGN_HEIR; sign > SIGN_ANCHOR; sign--)
		if (find_lock(regs->fd, sign_offset(view->owner, sign), 1,
			      &lock) > 0)
			return lock.l_pid > 0 ? lock.l_pid : 0;
	return 0;
}
