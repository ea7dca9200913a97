// SPDX-License-Identifier: MIT
/* Loads optional parts. */
#include "base/part.h"

#include <dlfcn.h>
#include <stdio.h>

#include "base/atomic.h"

const void *part_load(const char *name)
{
	struct part *part;
	char file[64];
	void *library;

	snprintf(file, sizeof(file), "libconsensus-%s.so." SOVERSION, name);
	library = dlopen(file, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
	if (!library) {
		error_set("%s support is not installed: %s", name, dlerror());
		return NULL;
	}
	part = dlsym(library, "consensus_part");
	dlclose(library);
	if (!part || part->interface != PART_INTERFACE) {
		error_set(
			"%s is from another release; install the matching one",
			file);
		return NULL;
	}
	/* Every loader stores the same pointer. */
	store_relaxed(&part->error_buffer, error_buffer);
	return part->operations;
}
