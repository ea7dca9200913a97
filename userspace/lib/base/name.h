/* SPDX-License-Identifier: MIT */
/* The rule for names, which is also the kernel's. */
#ifndef BASE_NAME_H
#define BASE_NAME_H

/* Accepts 1 to 255 bytes of UTF-8 without control characters. */
int name_check(const char *name);

#endif /* BASE_NAME_H */
