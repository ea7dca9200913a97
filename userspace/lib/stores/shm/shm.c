// SPDX-License-Identifier: MIT
/* Opens and closes objects of the shm store. */
#include "stores/shm/shm.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/error.h"
#include "base/fork.h"
#include "base/shape.h"
#include "stores/mapped_seat.h"
#include "stores/shm/bell.h"
#include "stores/shm/files.h"
#include "stores/shm/locks.h"
#include "stores/shm/object.h"
#include "stores/shm/path.h"

static void shm_close(struct registers *regs, bool inherited)
{
	struct shm_object *object = shm_of(regs);

	/* A child has no anchor, and may have another mapping in its place. */
	if (!inherited) {
		seats_release_all(regs);
		if (object->writer)
			store(object->writer, 0);
		anchor_destroy(object->anchor);
		if (object->used_bell)
			bell_remove(object->bell);
	}
	if (object->header)
		munmap(object->header, object->layout.map_size);
	close(regs->fd);
	if ((regs->flags & CONSENSUS_TRANSIENT) && object->directory)
		shm_file_collect(object->directory, regs->name);

	for (u32 i = 0; i < CONSENSUS_BANKS_MAX; i++)
		free(object->permutations[i]);
	free(object->directory);
	free(object->bell);
	free(object);
}

static int shm_forked(struct registers *regs)
{
	struct shm_object *object = shm_of(regs);

	object->anchor = NULL;
	object->writer = NULL;
	object->used_bell = false;
	object->coins = random_seed();
	pthread_mutex_init(&object->write_lock, NULL);
	return shm_enrol(regs);
}

static int map_banks(struct registers *regs, bool writable)
{
	struct shm_object *object = shm_of(regs);
	void *base = mmap(NULL, object->layout.map_size,
			  PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED,
			  regs->fd, 0);

	if (base == MAP_FAILED)
		return fail_errno("cannot map '%s'", registers_name(regs));
	object->header = base;
	regs->control = (struct consensus_control *)(object->header + 1);

	for (u32 i = 0; i < regs->shape.nr_banks; i++) {
		const struct consensus_bank *bank = &regs->shape.banks[i];

		regs->mapped[i].count = bank->count;
		if (consensus_mapped_size(bank))
			regs->mapped[i].words = shm_words(regs, i);
		if (bank->kind != CONSENSUS_ANONYMOUS)
			continue;
		object->permutations[i] = calloc(bank->group, sizeof(u16));
		if (!object->permutations[i])
			return fail_no_memory();
	}
	return 0;
}

static int attach(struct registers *regs, const struct shm_file *file,
		  const char *directory, const struct open_request *request)
{
	struct shm_object *object = shm_of(regs);
	char bell[PATH_MAX];
	int err;

	regs->fd = file->fd;
	regs->shape = file->header.shape;
	regs->flags = file->header.flags |
		      (request->flags & CONSENSUS_READ_ONLY);
	if (request->fd >= 0 &&
	    (fcntl(file->fd, F_GETFL) & O_ACCMODE) == O_RDONLY)
		regs->flags |= CONSENSUS_READ_ONLY;
	memcpy(regs->name, file->header.name, sizeof(regs->name));

	object->layout = file->layout;
	object->file = file->status;
	shm_bell_path(bell, directory, file->status.st_ino);
	object->bell = strdup(bell);
	object->directory = strdup(directory);
	if (!object->bell || !object->directory)
		return fail_no_memory();

	err = map_banks(regs,
			request->shape || !(regs->flags & CONSENSUS_READ_ONLY));
	if (err)
		return err;
	if (request->shape) {
		*object->header = file->header;
		regs->control->version = CONSENSUS_LAYOUT_VERSION;
		shm_initialise_banks(regs);
	}

	fork_lock();
	err = shm_forked(regs);
	fork_unlock();
	if (!err && request->shape && request->name)
		err = shm_file_publish(regs->fd, directory, request->name);
	if (!err && shape_seats(&regs->shape) &&
	    !(regs->flags & CONSENSUS_READ_ONLY))
		shm_start_tokens(regs);
	return err;
}

static int check_request(const struct open_request *request)
{
	if (request->flags & CONSENSUS_SEALED)
		return fail(
			EOPNOTSUPP,
			"shm cannot seal an object; load the module and use the device store");
	if (request->path != CONSENSUS_PATH_MAP)
		return fail(
			EOPNOTSUPP,
			"shm has only the map path; ioctl and io_uring need the device store");
	return 0;
}

/* A passed descriptor's bell is beside its file, wherever that was made. */
static const char *find_directory(const struct open_request *request,
				  char buffer[PATH_MAX])
{
	if (request->fd >= 0 && shm_file_directory(request->fd, buffer))
		return buffer;
	return shm_directory(request->address);
}

static int shm_open_object(struct registers *regs,
			   const struct open_request *request)
{
	char buffer[PATH_MAX];
	const char *directory = find_directory(request, buffer);
	struct shm_file file;
	int err = directory ? check_request(request) : -EINVAL;

	if (err)
		return err;
	err = request->shape ? shm_file_create(&file, directory, request) :
			       shm_file_open(&file, directory, request);
	if (err)
		return err;

	regs->private = calloc(1, sizeof(struct shm_object));
	if (!regs->private) {
		close(file.fd);
		return fail_no_memory();
	}
	err = attach(regs, &file, directory, request);
	if (err) {
		/* Whatever has the name is not ours to collect. */
		regs->flags &= ~CONSENSUS_TRANSIENT;
		shm_close(regs, false);
	}
	return err;
}

static int shm_describe(struct registers *regs, struct consensus_info *info)
{
	const struct shm_object *object = shm_of(regs);

	info->joined = load(&object->header->joined);
	info->waiters = shm_count_waiters(regs);
	info->mode = object->file.st_mode & 0777;
	info->uid = object->file.st_uid;
	info->gid = object->file.st_gid;
	return 0;
}

const struct store shm_store = {
	.name = "shm",
	.lazy_reaping = true,
	.open = shm_open_object,
	.close = shm_close,
	.forked = shm_forked,
	.join = shm_join,
	.execute = shm_execute,
	.wait = shm_wait,
	.wake = shm_wake,
	.inspect = shm_inspect,
	.name_heir = shm_name_heir,
	.become_heir = shm_become_heir,
	.describe = shm_describe,
	.remove = shm_remove,
	.list = shm_list,
};
