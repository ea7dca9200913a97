/* SPDX-License-Identifier: MIT */
/* Ways to decide instances, first value wins: the library's and its peers'. */
#ifndef BENCH_DECIDERS_H
#define BENCH_DECIDERS_H

#include "locks.h"

struct decider {
	/* The caller sets these. The side's name is the library's algorithm. */
	const struct side *side;
	u32 instances;
	u32 processes;

	bool agrees; /* all must get the same outcome */
	bool obstructible; /* contenders need never finish */
	bool excludes; /* a mutex: a proposal is a lock and unlock */
	struct consensus *handle;
	u64 *words;
	struct lock lock;
	int socket;
	void *curl;
	s64 key_prefix;
};

struct decider_kind {
	/* Returns false if it cannot serve so many processes. */
	bool (*create)(struct decider *decider);
	void (*attach)(struct decider *decider); /* first, in a forked child */
	void (*destroy)(struct decider *decider);

	/* Returns the outcome. Values are never 0: some peers cannot take it. */
	u64 (*propose)(struct decider *decider, u32 instance, u64 value);

	/* Wins fresh instances, without going through propose. */
	chunk_fn sweep;
};

#define DEFINE_SWEEP(name, propose)                                   \
	static void name(void *decider, u32 first, u32 count)         \
	{                                                             \
		for (u32 i = first; i < first + count; i++)           \
			if (unlikely(propose(decider, i, i + 1ULL) != \
				     i + 1ULL))                       \
				die("lost the fresh instance %u", i); \
	}

extern const struct decider_kind library_decider;
extern const struct decider_kind bare_decider;
extern const struct decider_kind locked_decider; /* under the side's lock */
extern const struct decider_kind idle_decider; /* to show the clock's cost */
extern const struct decider_kind redis_decider;
extern const struct decider_kind etcd_decider;
/* Missing where libcurl is, and then there is no etcd store to measure. */
extern const struct decider_kind curl_decider __attribute__((__weak__));

#define ETCD_BODY_SIZE 384

/* A put-if-absent for etcd's gateway; returns its length. */
int etcd_body(char body[ETCD_BODY_SIZE], const struct decider *decider,
	      u32 instance, u64 value);

/* Whether the put won, by its reply. */
bool etcd_won(const char *reply);

#endif /* BENCH_DECIDERS_H */
