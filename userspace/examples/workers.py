#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""usage: workers.py NAME

libconsensus through ctypes: four processes agree on a colour, and take turns
under a lock to say so.
"""

import contextlib
import ctypes
import multiprocessing
import sys
from collections.abc import Iterator
from ctypes import POINTER, byref, c_char_p, c_int64, c_size_t, c_uint32, c_uint64, c_void_p

FOREVER = 2**63 - 1
VALUE_MAX = 4096


class Options(ctypes.Structure):
    """struct consensus_options."""

    _fields_ = [("size", c_uint32), ("flags", c_uint32), ("store", c_char_p), ("type", c_char_p),
                ("count", c_uint32), ("processes", c_uint32), ("k", c_uint32), ("x", c_uint32),
                ("mode", c_uint32), ("path", c_uint32), ("banks", c_void_p), ("nr_banks", c_uint32),
                ("seed", c_uint32), ("trace", c_void_p), ("trace_arg", c_void_p)]


class Grant(ctypes.Structure):
    """struct consensus_grant."""

    _fields_ = [("token", c_uint64), ("seat", c_uint32), ("owner_died", c_uint32)]


lib = ctypes.CDLL("libconsensus.so.1")
lib.consensus_error.restype = c_char_p
lib.consensus_open.argtypes = [POINTER(c_void_p), c_char_p, POINTER(Options)]
lib.consensus_close.argtypes = [c_void_p]
lib.consensus_close.restype = None
lib.consensus_propose_bytes.argtypes = [c_void_p, c_uint32, c_char_p, c_size_t, c_void_p, POINTER(c_size_t)]
lib.consensus_take.argtypes = [c_void_p, POINTER(Grant), c_int64]
lib.consensus_release.argtypes = [c_void_p, c_uint32]


def check(result: int) -> None:
    if result < 0:
        raise OSError(-result, lib.consensus_error().decode(errors="replace"))


@contextlib.contextmanager
def opened(name: str, kind: str) -> Iterator[c_void_p]:
    handle = c_void_p()
    options = Options(size=ctypes.sizeof(Options), type=kind.encode())
    check(lib.consensus_open(byref(handle), name.encode(), byref(options)))
    try:
        yield handle
    finally:
        lib.consensus_close(handle)


def propose(name: str, value: bytes) -> bytes:
    decided, size = ctypes.create_string_buffer(VALUE_MAX), c_size_t(VALUE_MAX)
    with opened(name, "cas") as handle:
        check(lib.consensus_propose_bytes(handle, 0, value, len(value), decided, byref(size)))
    return decided.raw[:size.value]


@contextlib.contextmanager
def locked(name: str) -> Iterator[Grant]:
    grant = Grant()
    with opened(name, "lock") as handle:
        check(lib.consensus_take(handle, byref(grant), FOREVER))
        try:
            yield grant
        finally:
            check(lib.consensus_release(handle, grant.seat))


def work(name: str, colour: str) -> None:
    decided = propose(f"{name}/colour", colour.encode()).decode()
    with locked(f"{name}/lock") as grant:
        print(f"token {grant.token}: proposed {colour}, decided {decided}", flush=True)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with multiprocessing.Pool(4) as pool:
        pool.starmap(work, [(sys.argv[1], colour) for colour in ("red", "green", "blue", "yellow")])


if __name__ == "__main__":
    main()
