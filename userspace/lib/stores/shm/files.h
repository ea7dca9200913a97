/* SPDX-License-Identifier: MIT */
/* The lifetime of the shm store's files and names. */
#ifndef STORES_SHM_FILES_H
#define STORES_SHM_FILES_H

#include <limits.h>
#include <sys/stat.h>

#include "stores/shm/header.h"
#include "stores/store.h"

/* An open file, which counts as one of its object's users. */
struct shm_file {
	int fd;
	struct stat status;
	struct consensus_shm_header header; /* a checked copy */
	struct shm_layout layout;
};

/* Opens the file of @request's name or descriptor. */
int shm_file_open(struct shm_file *file, const char *directory,
		  const struct open_request *request);

/* Makes a file with no name yet and all its room, and the header for it. */
int shm_file_create(struct shm_file *file, const char *directory,
		    const struct open_request *request);

/* Gives a finished file its name. */
int shm_file_publish(int fd, const char *directory, const char *name);

/* Removes @name if it is transient and has no user. */
void shm_file_collect(const char *directory, const char *name);

/* A new read-only open file description for @fd's file, as open(2). */
int shm_file_reopen(int fd);

/* Finds the directory that @fd's file is or was in. */
bool shm_file_directory(int fd, char directory[PATH_MAX]);

int shm_remove(const char *address, const char *name, u32 flags);
int shm_list(const char *address, name_visitor visit, void *arg);

#endif /* STORES_SHM_FILES_H */
