/* SPDX-License-Identifier: GPL-2.0-only */
/* Per-user limits, and memory that is charged to the caller's cgroup. */
#ifndef CNS_QUOTA_H
#define CNS_QUOTA_H

#include <linux/gfp.h>
#include <linux/types.h>

/* What users ask for may fail, quietly, and if possible with no OOM kill. */
#define CNS_GFP (GFP_KERNEL_ACCOUNT | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

enum cns_resource {
	CNS_OBJECTS,
	CNS_BYTES,
	CNS_PARTICIPANTS,
	CNS_RESOURCES
};

struct cns_account;

/* The module parameters; root may change them at any time. */
extern unsigned long cns_limits[CNS_RESOURCES];

struct cns_account *cns_account_current(void);
struct cns_account *cns_account_get(struct cns_account *account);
void cns_account_put(struct cns_account *account);

int cns_charge(struct cns_account *account, enum cns_resource resource,
	       u64 amount);
void cns_uncharge(struct cns_account *account, enum cns_resource resource,
		  u64 amount);

void *cns_zalloc(size_t size);

#endif /* CNS_QUOTA_H */
