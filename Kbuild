# SPDX-License-Identifier: GPL-2.0-only

consensus_root := $(src)
include $(consensus_root)/module/Kbuild.include

obj-m += consensus.o
consensus-y := $(addprefix module/,$(consensus_state) device.o file.o transfer.o)
consensus-$(CONFIG_IO_URING) += module/uring.o
