/* SPDX-License-Identifier: MIT */
/* The message behind consensus_error(). */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include "base/base.h"

#define ERROR_SIZE 768

/* The calling thread's ERROR_SIZE bytes. */
char *error_buffer(void);

/* An argument may be the previous message. Both leave errno alone. */
__cold __printf(1, 2) void error_set(const char *format, ...);
__cold __printf(1, 2) void error_set_errno(const char *format, ...);

/* Sets the message, and is -@code. */
#define fail(code, ...) (error_set(__VA_ARGS__), -(code))

/* Likewise for errno, whose description ends the message. */
#define fail_errno(...) (error_set_errno(__VA_ARGS__), negative_errno())

#define fail_no_memory() fail(ENOMEM, "out of memory")

static inline int negative_errno(void)
{
	int code = -errno;

	return code < 0 ? code : -EIO;
}

#endif /* BASE_ERROR_H */
