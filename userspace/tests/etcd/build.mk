# SPDX-License-Identifier: MIT
#
# The programs of the etcd tests. They need no libcurl themselves.

$(BUILD)/tests/etcd-agent: $(call objects,userspace/tests/etcd/agent.c) \
		$(LIB_SHARED)
	$(call step,LD) $(CC) $(ALL_LDFLAGS) -o $@ $< $(LINK_SHARED)

$(BUILD)/tests/etcd-process: $(call objects,userspace/tests/etcd/process.c) \
		$(LIB_SHARED)
	$(call step,LD) $(CC) $(ALL_LDFLAGS) -o $@ $< $(LINK_SHARED) -lcmocka

$(BUILD)/tests/etcd-address: $(call objects,userspace/tests/etcd/address.c \
		userspace/lib/stores/etcd/address.c userspace/lib/base/error.c \
		userspace/lib/base/error_buffer.c)
	$(call step,LD) $(CC) $(ALL_LDFLAGS) -o $@ $^ -lcmocka

test-programs: $(patsubst %,$(BUILD)/tests/etcd-%,agent process address)
