/* SPDX-License-Identifier: MIT */
/* From a store's address, or the lack of one, to a store. */
#ifndef STORES_CHOOSE_H
#define STORES_CHOOSE_H

#include "stores/store.h"

struct store_choice {
	const struct store *store;
	const char *address;
	bool automatic; /* nobody named it */
};

/* Chooses where @name, which may be NULL, lives or is to be made. */
int store_choose(struct store_choice *choice, const char *address,
		 const char *name);

/* Chooses the store that made the descriptor @fd. */
void store_choose_by_fd(struct store_choice *choice, int fd);

/*
 * Opens or creates as the store's open() does. @request's address is ignored.
 * -EAGAIN means that another process made the name in the other local store.
 */
int store_open(struct registers *regs, const struct store_choice *choice,
	       const struct open_request *request);

int store_list(const char *address, name_visitor visit, void *arg);

#endif /* STORES_CHOOSE_H */
