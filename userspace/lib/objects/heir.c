// SPDX-License-Identifier: MIT
/* Forks a child that keeps its parent's seats alive. */
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/error.h"
#include "objects/seat.h"

/* The child must not run the caller's code unless it holds the seats. */
static void start_child(struct registers *regs, const int gate[2])
{
	char go;

	close(gate[1]);
	if (TEMP_FAILURE_RETRY(read(gate[0], &go, 1)) != 1)
		_exit(127);
	close(gate[0]);
	if (regs->store->become_heir && regs->store->become_heir(regs))
		_exit(127);
}

int consensus_fork(struct consensus *handle)
{
	struct registers *regs = &handle->regs;
	int err = seat_enter(handle, 0);
	int gate[2];
	pid_t pid;

	if (err)
		return err;
	if (regs->flags & CONSENSUS_READ_ONLY)
		return fail(EBADF,
			    "'%s' was opened read-only, and holds no seat",
			    registers_name(regs));
	if (pipe2(gate, O_CLOEXEC))
		return fail_errno("cannot make a pipe");

	pid = fork();
	if (!pid) {
		start_child(regs, gate);
		return 0;
	}
	if (pid < 0)
		err = fail_errno("cannot fork");
	else if (regs->store->name_heir)
		err = regs->store->name_heir(regs, pid);
	/* Our own read end is still open, so there is no SIGPIPE. */
	if (!err && write(gate[1], "", 1) != 1)
		err = fail_errno("cannot start the child");
	close(gate[0]);
	close(gate[1]);

	if (err && pid > 0)
		TEMP_FAILURE_RETRY(waitpid(pid, NULL, 0));
	return err ?: pid;
}
