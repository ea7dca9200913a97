/* SPDX-License-Identifier: MIT */
/* Records what real processes do to a bank, and checks it. */
#ifndef TESTS_RECORD_H
#define TESTS_RECORD_H

#include "userspace/tests/support/support.h"

/* What a longer register reads as if its words differ. Nobody writes it. */
#define TORN 0x7042e7042e7042eULL

/* The word that fills @words, or TORN. */
uint64_t common_word(const uint64_t *words, size_t count);

/*
 * Races processes on banks like @bank, with operations drawn from @codes, which
 * ends with 0. On the device they mix the map, ioctl and io_uring paths.
 */
void assert_linearizable(struct consensus_bank bank, const uint8_t *codes);

#endif /* TESTS_RECORD_H */
