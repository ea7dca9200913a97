#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""What is particular to etcd on a healthy cluster: names, leases, refusals and the frozen format."""
import json
import os
import re
import signal
import socket
import time
from unittest import mock

from cluster import encode, eventually, free_ports
from harness import (ABANDONED, BITS, CHANGED, FORCE, FOREVER, HELD, LOST, MINE, NOW, ONCE, PLAIN, PROPOSE, SEALED,
                     TRANSIENT, WRITE, XOR, Case, main)

# Format 1, as its first release wrote it. Never change these.
TAG = bytes.fromhex("1122334455667788")
RECORD = (b'{"format":1,"id":"%s","creator":"00000000000000c1","type":"%s","params":[%d,0,0,%d],'
          b'"participants":%d,"banks":[%s]}')
FIXTURE = {
    "/@names/colour": RECORD % (b"00000000000000a1", b"cas", 2, 1, 0,
                                b'{"kind":"once","flags":0,"count":2,"width":64,"initial":"0000000000000000"}'),
    "/@objects/00000000000000a1/banks/0/0": b"b" + TAG + b"blue",
    "/@objects/00000000000000a1/banks/0/1": b"w" + TAG + bytes.fromhex("ff00000000000001"),
    "/@names/a/b": RECORD % (b"00000000000000a2", b"registers", 0, 0, 3,
                             b'{"kind":"plain","flags":0,"count":20,"width":64,"initial":"0000000000000009"},'
                             b'{"kind":"max","flags":0,"count":1,"width":64,"initial":"0000000000000000"},'
                             b'{"kind":"bits","flags":30,"count":2,"width":100,"initial":"0000000000000042"}'),
    "/@objects/00000000000000a2/banks/0/12": b"w" + TAG + bytes.fromhex("0000000000000102"),
    "/@objects/00000000000000a2/banks/1/0": b"w" + TAG + bytes.fromhex("8000000000000000"),
    "/@objects/00000000000000a2/banks/2/1": b"w" + TAG + bytes.fromhex("0000000000000002" "0000000000000001"),
    "/@objects/00000000000000a2/joined": b"w" + TAG + bytes.fromhex("0000000000000002"),
    "/@names/boss": RECORD % (b"00000000000000a3", b"leader", 1, 0, 0,
                              b'{"kind":"seats","flags":0,"count":1,"width":32768,"initial":"0000000000000000"}'),
    "/@objects/00000000000000a3/seats/0000":
        b"h" + TAG + bytes.fromhex("00000102") + b"job".ljust(16, b"\0") + b"alpha".ljust(64, b"\0") + b"note",
    "/@objects/00000000000000a3/unclean/0000": b"",
    "/@objects/00000000000000a3/waiters/00000000000000d1": b"",
    "/@names/gpus": RECORD % (b"00000000000000a4", b"slots", 12, 0, 0,
                              b'{"kind":"seats","flags":0,"count":12,"width":0,"initial":"0000000000000000"}'),
    "/@objects/00000000000000a4/unclean/0010": b"",
}


class Objects(Case):
    def test_format_1_is_read(self) -> None:
        revisions = {key: self.put(key, value) for key, value in FIXTURE.items()}
        agent = self.agent("colour", "cas", 2)
        self.assertEqual(agent.do("propose", 0, "green").words, ["blue"])
        self.assertEqual(agent.read(0, 1), 0xff00000000000001)
        agent.do("open", "a/b", "-")
        self.assertEqual([agent.read(0, 11), agent.read(0, 12), agent.read(1)], [9, 258, 2**63])
        self.assertEqual(agent.do("pair", 2, 0).words, [str(2**64 - 1), "3"])
        self.assertEqual(agent.do("pair", 2, 1).words, ["1", "2"])
        self.assertEqual(agent.do("join").result, 2)
        agent.do("open", "boss", "leader")
        holder = agent.do("inspect", 0)
        self.assertEqual((holder(), holder(1)), (HELD, revisions["/@objects/00000000000000a3/seats/0000"]))
        self.assertEqual(holder.words[3:], ["258", "job", "alpha", "note"])
        self.assertEqual(agent.do("describe")(), 1)
        agent.do("open", "gpus", "slots", 12)
        self.assertEqual([agent.do("inspect", seat)() for seat in (9, 10)], [0, ABANDONED])

    def test_format_1_is_written(self) -> None:
        self.agent("colour", "cas", 2).do("propose", 0, "blue")
        keys = self.keys()
        record = json.loads(keys.pop("/@names/colour"))
        self.assertEqual({**record, "id": "00000000000000a1", "creator": "00000000000000c1"},
                         json.loads(FIXTURE["/@names/colour"]))
        self.assertEqual({key: value[:1] + value[9:] for key, value in keys.items()},
                         {f"/@objects/{record['id']}/banks/0/0": b"bblue"})

    def test_a_newer_format_is_left_alone(self) -> None:
        self.put("/@names/x", b'{"format":2}')
        agent = self.agent()
        self.refused(agent.ask("open", "x", "cas"), "EPROTO", "format 2")
        self.refused(agent.ask("remove", "x", FORCE), "EPROTO")
        self.assertEqual(self.keys(), {"/@names/x": b'{"format":2}'})

    def test_a_damaged_record_can_only_be_removed(self) -> None:
        agent, good = self.agent(), FIXTURE["/@names/a/b"]
        for value in [b"", b"\xff", b"[]", good[:-1], b" " * 9000, good.replace(b'"max"', b'"wide"'),
                      good.replace(b":100,", b":4097,"), good.replace(b":20,", b":0,"), good.replace(b"a2", b"a")]:
            with self.subTest(value=value[:300]):
                self.put("/@names/x", value)
                self.refused(agent.ask("open", "x", "-"), "EUCLEAN", "remove it")
                agent.do("remove", "x")
                self.assertEqual(self.keys(), {})

    def test_a_damaged_value_is_reported(self) -> None:
        for key, value in FIXTURE.items():
            self.put(key, value if "@names" in key else b"w123")
        for name, *command in [("colour", "propose", 0, "x"), ("a/b", "op", WRITE, 0, 12), ("boss", "inspect", 0)]:
            self.refused(self.agent(name, "-").ask(*command), "EUCLEAN", "damaged")

    def test_what_makes_no_sense_is_refused(self) -> None:
        agent = self.agent()
        for opening, cause in [(("max",), "use 'cas'"), (("anon-mutex",), "use 'cas'"),
                               (("cas", 1, TRANSIENT), "last user"), (("cas", 1, SEALED), "kernel"),
                               (("cas", 1, 0, 0o640), "0640")]:
            self.refused(agent.ask("open", "x", *opening), "ENOTSUP", cause)
        self.assertEqual(self.keys(), {})

    def test_bad_settings_are_refused(self) -> None:
        for settings in [{"ttl": 1}, {"ttl": 2.5}, {"ttl": "ten"}, {"timeout": 0}, {"timeout": -1},
                         {"timeout": 10**30}, {"user": "app"}, {"password": "x"}, {"ca_file": __file__},
                         {"password_file": self.directory / "none", "user": "app"}]:
            self.refused(self.agent(**settings).ask("open", "x", "cas"), "EINVAL", next(iter(settings)).upper())

    def test_a_dead_endpoint_is_passed_over(self) -> None:
        dead, silent = free_ports(1)[0], self.proxy()
        silent.cut()
        self.agent("x", "cas", store=self.store(dead, silent.port, self.cluster.ports[0])).do("propose", 0, "blue")
        lonely = self.agent(store=self.store(dead), timeout=3600)
        self.refused(lonely.ask("open", "x", "cas"), "EHOSTUNREACH", str(dead))

    def test_proxy_variables_are_ignored(self) -> None:
        proxy = self.proxy()
        url = f"http://127.0.0.1:{proxy.port}"
        with mock.patch.dict(os.environ, http_proxy=url, all_proxy=url, no_proxy="", NO_PROXY=""):
            self.agent("x", "cas")
        self.assertEqual(proxy.connections, 0)

    def test_a_proposal_is_one_request(self) -> None:
        proxy = self.proxy()
        agent = self.agent("x", "cas", 1000000, via=proxy, timeout=3600)
        self.assertEqual(len(self.keys()), 1)
        proxy.requests.clear()
        connections = proxy.connections
        for instance in (0, 999999, 0):
            agent.do("propose", instance, "blue")
        # A machine that stalls for a second gets a retry, on a new connection.
        if proxy.connections == connections:
            self.assertEqual([request.split()[1] for request in proxy.requests], [b"/v3/kv/txn"] * 3)
        self.assertLess(proxy.connections, connections + 2)

    def test_a_new_object_shares_nothing_with_the_old(self) -> None:
        old, new = self.agent("r", "registers"), self.agent()
        old.do("op", WRITE, PLAIN, 0, 5)
        old.do("op", PROPOSE, ONCE, 0, 5)
        new.do("remove", "r")
        self.assertEqual(self.keys(), {})
        new.do("open", "r", "registers")
        for op in [(WRITE, PLAIN, 0, 6), (PROPOSE, ONCE, 0, 6), (XOR, BITS, 0, 6)]:
            self.refused(old.ask("op", *op), "ESTALE", "removed")
        self.assertEqual(list(self.keys()), ["/@names/r"])

    def test_removal_wakes_waiters(self) -> None:
        waiter, other = self.agent("r", "registers"), self.agent("r", "registers")
        waiter.send("wait", CHANGED, PLAIN, 0, 0, FOREVER)
        eventually(lambda: other.do("describe")() == 1, "the waiter")
        other.do("remove", "r")
        self.refused(waiter.receive(), "ESTALE")

    def test_a_held_lock_is_removed_only_by_force(self) -> None:
        holder, other = self.agent("l", "lock", ttl=600), self.agent()
        token = holder.do("take", NOW)()
        self.refused(other.ask("remove", "l"), "EBUSY", "force")
        other.do("remove", "l", FORCE)
        holder.do("wait", LOST, 0, 0, 0, FOREVER)
        self.refused(holder.ask("release", 0), "EPERM")
        other.do("open", "l", "lock")
        self.assertGreater(other.do("take", NOW)(), token)

    def test_lists_span_pages_and_keep_to_their_prefix(self) -> None:
        for start in range(0, 1100, 100):
            puts = [{"request_put": {"key": encode(f"{self.prefix}/@names/{i}".encode())}}
                    for i in range(start, start + 100)]
            self.cluster.call("kv/txn", {"success": puts})
        nested = self.agent("x", "cas", store=self.store() + "/below")
        self.assertEqual((self.agent().do("list").result, nested.do("list").result), (1100, 1))

    def test_slots_are_lowest_first_beyond_128(self) -> None:
        holder, other = self.agent("s", "slots", 140), self.agent("s", "slots", 140)
        self.assertEqual([holder.do("take", NOW)(1) for _ in range(140)], list(range(140)))
        self.refused(other.ask("take", NOW), "EAGAIN", "all 140")
        holder.do("release", 135)
        holder.do("abandon", 9)
        self.assertEqual([other.do("take", NOW).words[1:] for _ in range(2)], [["9", "1"], ["135", "0"]])
        holder.end()
        self.assertEqual(other.do("take", NOW).words[1:], ["0", "0"])

    def test_a_lease_outlasts_its_ttl_and_ends_with_its_holder(self) -> None:
        holder, waiter = self.agent("l", "leader", ttl=4), self.agent("l", "leader")
        token = holder.do("take", NOW, "here")()
        first = holder.do("inspect", 0)(2)
        waiter.send("take", FOREVER)
        eventually(lambda: time.monotonic_ns() > first + 10**9, "the first expiry")
        self.assertEqual(holder.do("inspect", 0)(), HELD | MINE)
        self.assertFalse(waiter.ready())
        eventually(lambda: holder.do("describe")() == 1, "the waiter")
        shown = self.command("show", "l")
        for fact in (str(holder.process.pid), "etcd-agent", socket.gethostname(), "here"):
            self.assertIn(fact, shown)
        holder.kill()
        grant = waiter.receive()
        self.assertEqual((grant.result, grant() > token, grant(2)), (0, True, 1))
        eventually(lambda: waiter.do("describe")() == 0, "no waiter")

    def test_a_stopped_holder_loses_its_seat(self) -> None:
        holder, waiter = self.agent("l", "lock", ttl=2), self.agent("l", "lock")
        holder.do("take", NOW)
        holder.process.send_signal(signal.SIGSTOP)
        self.addCleanup(holder.process.send_signal, signal.SIGCONT)
        self.assertEqual(waiter.do("take", FOREVER)(2), 1)
        holder.process.send_signal(signal.SIGCONT)
        self.assertFalse(holder.do("inspect", 0)() & MINE)
        self.refused(holder.ask("release", 0), "EPERM", "lease")
        waiter.do("release", 0)
        self.assertEqual(holder.do("take", NOW)(2), 0)

    def test_a_revoked_lease_or_deleted_key_is_a_loss(self) -> None:
        for path, field, ttl in [("lease/revoke", "lease", 600), ("kv/deleterange", "key", 600),
                                 ("kv/deleterange", "key", 6)]:
            holder = self.agent("l", "lock", ttl=ttl)
            holder.do("take", NOW)
            if ttl == 600:
                holder.send("wait", LOST, 0, 0, 0, FOREVER)
                self.assertFalse(holder.ready(0.2))
            (seat,) = [kv for key, kv in self.entries().items() if re.search("/seats/", key)]
            self.cluster.call(path, {"ID" if field == "lease" else "key": seat[field]})
            if holder.pending:
                self.assertEqual(holder.receive().result, 0)
            eventually(lambda: not holder.do("inspect", 0)() & MINE, "the loss")
            self.refused(holder.ask("release", 0), "EPERM")


class Full(Case):
    members = 1
    flags = ("--quota-backend-bytes=200000", "--backend-batch-limit=1")

    def test_a_full_cluster_tells_the_truth(self) -> None:
        agent = self.agent("c", "cas", 1000)
        for instance in range(1000):
            if (answer := agent.ask("propose", instance, "x" * 4096)).error:
                break
        self.refused(answer, "ENOSPC", "defragment")
        self.assertEqual(len(self.keys()), 1 + instance)
        self.assertEqual(agent.do("propose", 0, "y").words, ["x" * 4096])


if __name__ == "__main__":
    main()
