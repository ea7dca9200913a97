/* SPDX-License-Identifier: GPL-2.0-only */
/* The side of the module that faces user space. */
#ifndef CNS_FILE_H
#define CNS_FILE_H

#include "participant.h"

struct io_uring_cmd;

/* file.c */
int cns_open_fd(const struct cns_request *request);

/* transfer.c */
int cns_submit(struct cns_participant *p, unsigned int cmd, void __user *arg);

/* uring.c */
int cns_uring_cmd(struct io_uring_cmd *cmd, unsigned int issue_flags);

#endif /* CNS_FILE_H */
