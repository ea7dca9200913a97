/* SPDX-License-Identifier: GPL-2.0-only WITH Linux-syscall-note */
/*
 * A file of the shm store: a struct consensus_shm_header, the mapping that
 * consensus_layout.h describes, and then byte strings, which are not mapped.
 *
 * Every bank is in the mapping. Anonymous registers of 64 bits and ramblers are
 * arrays of __u64; wide banks and wider anonymous ones are records, as below.
 */
#ifndef _UAPI_LINUX_CONSENSUS_SHM_H
#define _UAPI_LINUX_CONSENSUS_SHM_H

#include <linux/consensus_layout.h>

#define CONSENSUS_SHM_MAGIC 0x7375736e65736e63ULL /* "cnsensus" */
#define CONSENSUS_SHM_VERSION 1

/**
 * struct consensus_shm_header - the start of a file
 * @magic: CONSENSUS_SHM_MAGIC; here in every version.
 * @version: CONSENSUS_SHM_VERSION; likewise.
 * @flags: CONSENSUS_TRANSIENT or 0.
 * @map_size: where the byte strings start.
 * @name: empty if unnamed.
 * @shape: as created.
 * @checksum: FNV-1a of all that precedes it, which never changes.
 * @reserved: zero.
 * @last_id: the last participant id; atomic.
 * @strings_size: the bytes given out for strings; atomic.
 * @unanchored_view: the view of all unanchored participants; set once.
 * @joined: how many participant numbers are given out; atomic.
 * @padding: zero.
 */
struct consensus_shm_header {
	__aligned_u64 magic;
	__u32 version;
	__u32 flags;
	__aligned_u64 map_size;
	char name[CONSENSUS_NAME_MAX + 1];
	struct consensus_shape shape;
	__aligned_u64 checksum;
	__aligned_u64 reserved[6];
	__aligned_u64 last_id;
	__aligned_u64 strings_size;
	__aligned_u64 unanchored_view;
	__u32 joined;
	__u32 padding[9];
};

/*
 * The escape word of a once register that holds a string is
 * CONSENSUS_ESCAPE_BYTES + (offset << CONSENSUS_SHM_LENGTH_BITS | length),
 * with the offset counted from map_size.
 */
#define CONSENSUS_SHM_LENGTH_BITS 13

/*
 * A bank of records is a handle word for each register, a counter word for each
 * writer, and then two buffers for each register and writer, in that order.
 * There are as many writers as participants, or else CONSENSUS_SHM_WRITERS.
 * A handle is (counter << CONSENSUS_SHM_BUFFER_BITS | writer << 1 | buffer), or
 * 0 for the bank's initial value.
 *
 * If there are records, a word for each writer follows the last bank. It holds
 * the id of the participant that is that writer, or 0.
 */
#define CONSENSUS_SHM_WRITERS 16
#define CONSENSUS_SHM_BUFFER_BITS 17

/*
 * The kernel's file locks, which end with their process, tell who is alive.
 * Each user holds a shared flock(2), and a remover an exclusive one. Record
 * locks stand on single bytes at these offsets, beyond any data:
 *
 * WAITER + 2 * t: a read lock of a sleeping waiter, for some t below 2^32.
 * PARTICIPANT + 4 * id: that participant's read lock, kept by a mapping; at + 1
 * a lock of its process, which tells its PID; at + 2 likewise of its heir.
 */
#define CONSENSUS_SHM_LOCK_WAITER (1LL << 52)
#define CONSENSUS_SHM_LOCK_PARTICIPANT (2LL << 52)

/*
 * A participant that may not open the file anew has no lock kept by a mapping,
 * and the lack of its others proves nothing. Its id therefore names its process:
 * CONSENSUS_SHM_UNANCHORED | serial number << CONSENSUS_SHM_PID_BITS | PID.
 */
#define CONSENSUS_SHM_UNANCHORED (1ULL << 57)
#define CONSENSUS_SHM_PID_BITS 22

#endif /* _UAPI_LINUX_CONSENSUS_SHM_H */
