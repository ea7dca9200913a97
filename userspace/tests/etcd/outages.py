#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Members die, quorum goes and holders are cut off, while participants keep working."""
import json
import os
import threading
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

from cluster import eventually
from harness import (BITS, CHANGED, FOREVER, LOST, MAX, MINE, NOW, ONCE, PATIENCE, PLAIN, PROPOSE, READ, WON, WRITE,
                     WRITE_MAX, XOR, Agent, Answer, Case, main)

WORKERS = 3

# The kernel's own lock on $1 is the witness: it is held for just as long as the command lives.
WITNESSED = 'exec 9>>"$1"; flock -n 9 || echo overlap >>"$1"; echo "$CONSENSUS_TOKEN" >>"$1"; '
STUBBORN = WITNESSED + '''trap 'echo term >>"$1"' TERM; echo armed >>"$1"; while :; do sleep 0.05 9>&-; done'''


@dataclass
class Ledger:
    """What the participants were told."""

    decisions: list[tuple[int, int, bool]] = field(default_factory=list)  # instance, value, won
    maxima: list[int] = field(default_factory=list)
    wrong: list[str] = field(default_factory=list)

    def violations(self, read: Callable[[int, int], int]) -> list[str]:
        found = list(self.wrong)
        stored = {instance: read(ONCE, instance) for instance in {entry[0] for entry in self.decisions}}
        winners = [instance for instance, _, won in self.decisions if won]
        if any(value != stored[instance] for instance, value, _ in self.decisions):
            found.append("two decisions")
        if len(winners) != len(set(winners)):
            found.append("two winners")
        if read(MAX, 0) < max(self.maxima, default=0):
            found.append("lost maximum")
        return found

    def check_change(self, what: str, answer: Answer, old: int, new: int, seen: int) -> None:
        allowed = {"": [new], "EHOSTUNREACH": [old], "ECOMM": [old, new]}.get(answer.error, [])
        if seen not in allowed:
            self.wrong.append(f"{what} from {old} to {new} gave {answer} and left {seen}")


def exclusion_violations(witness: Path) -> list[str]:
    words = witness.read_text().split()
    tokens = [int(word) for word in words if word.isdigit()]
    return ["overlap"] * ("overlap" in words) + ["token order"] * (tokens != sorted(set(tokens)))


class Checkers(unittest.TestCase):
    def test_broken_ledgers_are_reported(self) -> None:
        ledger = Ledger([(0, 1, True), (0, 2, True)], [2])
        self.assertEqual(ledger.violations(lambda *_: 1), ["two decisions", "two winners", "lost maximum"])
        ledger.check_change("write", Answer(0, [], ""), 1, 2, 1)
        ledger.check_change("write", Answer(-113, [], ""), 1, 2, 2)
        self.assertEqual(len(ledger.wrong), 2)


class Outages(Case):
    def setUp(self) -> None:
        self.cluster.start()
        self.witness = self.directory / self._testMethodName
        self.witness.touch()

    def work(self, me: int, agent: Agent) -> None:
        """Each worker has a plain register and a bit of its own; the rest is contended."""
        def read(bank: int, index: int) -> int:
            while (answer := agent.ask("op", READ, bank, index)).error == "EHOSTUNREACH":
                pass
            self.assertEqual(answer.error, "")
            return answer()

        ledger, word, bit = self.ledger, 0, 0
        while not self.done.is_set():
            step = self.steps[me]
            if not (answer := agent.ask("op", PROPOSE, ONCE, step, me)).error:
                ledger.decisions.append((step, answer(), answer.result == WON))
            if not agent.ask("op", WRITE_MAX, MAX, 0, step * WORKERS + me).error:
                ledger.maxima.append(step * WORKERS + me)
            answer = agent.ask("op", WRITE, PLAIN, me, step + 1)
            ledger.check_change("write", answer, word, step + 1, word := read(PLAIN, me))
            answer = agent.ask("op", XOR, BITS, 0, 1 << me)
            ledger.check_change("xor", answer, bit, bit ^ 1, bit := read(BITS, 0) >> me & 1)
            self.steps[me] += 1

    def run_commands(self) -> None:
        while not self.done.is_set():
            self.spawn("lock", "l", "--", "sh", "-c", WITNESSED + "exec sleep 0.1", "sh", self.witness,
                       ttl=3, timeout=2).communicate(timeout=PATIENCE)

    def progress(self) -> None:
        steps, runs = list(self.steps), len(self.witness.read_text().split())
        eventually(lambda: all(now >= then + 5 for now, then in zip(self.steps, steps)), "every worker")
        eventually(lambda: len(self.witness.read_text().split()) >= runs + 2, "more commands")

    def under_load(self, *faults: Callable[[], object]) -> None:
        self.ledger, self.steps, self.done = Ledger(), [0] * WORKERS, threading.Event()
        ports = self.cluster.ports
        agents = [self.agent("r", "registers", store=self.store(*ports[me:], *ports[:me]), timeout=2)
                  for me in range(WORKERS)]
        with ThreadPoolExecutor(WORKERS + 2) as pool:
            jobs = [pool.submit(self.work, me, agent) for me, agent in enumerate(agents)]
            jobs += [pool.submit(self.run_commands) for _ in range(2)]
            try:
                self.progress()
                for fault in faults:
                    fault()
                    self.progress()
            finally:
                self.done.set()
                for job in jobs:
                    job.result()
        self.assertEqual(self.ledger.violations(self.agent("r", "registers").read), [])
        self.assertEqual(exclusion_violations(self.witness), [])

    def kill_leader(self) -> None:
        self.cluster.kill(self.cluster.leader())

    def test_the_leader_is_killed_under_load(self) -> None:
        self.under_load(self.kill_leader, self.cluster.start, self.kill_leader)

    def test_quorum_is_lost_and_regained_under_load(self) -> None:
        def outage() -> None:
            probe, sleeper = self.agent("r", "registers", timeout=1), self.agent("r", "registers", timeout=1)
            sleeper.send("wait", CHANGED, PLAIN, 3, 0, FOREVER)
            leader = self.cluster.leader()
            self.cluster.kill((leader + 1) % 3)
            self.cluster.kill((leader + 2) % 3)
            for _ in range(3):
                self.refused(probe.ask("op", WRITE, PLAIN, 3, 1), "EHOSTUNREACH", "cannot reach")
            self.cluster.start()
            self.agent("r", "registers", timeout=60).do("op", WRITE, PLAIN, 3, 2)
            self.assertEqual(sleeper.receive().words[0], "2")
        self.under_load(outage)

    def test_a_seat_outlives_the_leader(self) -> None:
        ports, leader = self.cluster.ports, self.cluster.leader()
        holder = self.agent("l", "lock", store=self.store(*ports[leader:], *ports[:leader]), ttl=15)
        holder.do("take", NOW)
        self.cluster.kill(leader)
        expires = holder.do("inspect", 0)(2)
        eventually(lambda: holder.do("inspect", 0)(2) > expires + 10**9, "a renewal")
        self.assertTrue(holder.do("inspect", 0)() & MINE)
        holder.do("release", 0)

    def test_a_holder_that_is_cut_off_learns_it_first(self) -> None:
        proxy = self.proxy()
        holder, waiter = self.agent("l", "lock", via=proxy, ttl=4, timeout=3600), self.agent("l", "lock")
        holder.do("take", NOW)
        waiter.send("wait", CHANGED, 0, 0, holder.do("inspect", 0)(1), FOREVER)
        proxy.cut()
        told = holder.do("wait", LOST, 0, 0, 0, FOREVER)(1)
        seat = holder.do("inspect", 0)
        self.assertFalse(seat() & MINE)
        self.refused(holder.ask("release", 0), "EPERM")
        self.assertLess(told, seat(2))
        self.assertLess(seat(2), waiter.receive()(1))
        self.assertEqual(waiter.do("take", NOW)(2), 1)

    def test_a_command_that_is_cut_off_ends_before_its_successor(self) -> None:
        proxy = self.proxy()
        first = self.spawn("lead", "l", "--", "sh", "-c", STUBBORN, "sh", self.witness,
                           store=self.store(proxy.port), ttl=5)
        eventually(lambda: "armed" in self.witness.read_text(), "the first command")
        proxy.cut()
        self.command("lead", "l", "--", "sh", "-c", WITNESSED + 'echo "died=$CONSENSUS_OWNER_DIED" >>"$1"', "sh",
                     self.witness)
        self.assertNotEqual(first.wait(PATIENCE), 0)
        self.assertEqual([word for word in self.witness.read_text().split() if not word.isdigit()],
                         ["armed", "term", "died=1"])

    def test_the_witness_sees_commands_that_share_no_lock(self) -> None:
        first = self.spawn("lock", "a", "--", "sh", "-c", WITNESSED + "exec sleep 90", "sh", self.witness)
        eventually(self.witness.read_text, "the first command")
        self.command("lock", "b", "--", "sh", "-c", WITNESSED + 'echo 1 >>"$1"', "sh", self.witness)
        first.terminate()
        first.wait(PATIENCE)
        self.assertEqual(exclusion_violations(self.witness), ["overlap", "token order"])

    def test_deadlines_hold_while_the_cluster_is_silent(self) -> None:
        """One that waited for the request time-out would count as a hang."""
        proxy = self.proxy()
        lock, cas = self.agent("l", "lock", via=proxy, timeout=3600), self.agent("c", "cas", via=proxy, timeout=3600)
        proxy.cut()
        start = time.monotonic()
        lock.send("take", 1500)
        cas.send("get", 0, 1500)
        self.refused(lock.receive(), "ETIMEDOUT")
        self.refused(cas.receive(), "ETIMEDOUT")
        self.assertGreaterEqual(time.monotonic() - start, 1.5)

    def test_history_is_compacted_under_a_watch(self) -> None:
        proxy = self.proxy()
        waiter, writer = self.agent("r", "registers", via=proxy), self.agent("r", "registers")
        for value, disturb in enumerate([self.compact, proxy.cut], 1):
            waiter.send("wait", CHANGED, PLAIN, 0, value - 1, FOREVER)
            eventually(lambda: writer.do("describe")() == 1, "the waiter")
            disturb()
            writer.do("op", WRITE, PLAIN, 0, value)
            self.compact()
            proxy.heal()
            self.assertEqual(waiter.receive().words[0], str(value))
            waiter.read(PLAIN)
        self.assertTrue(any(b"/v3/watch" in request for request in proxy.requests))

    def test_the_watch_command_follows_through_compaction(self) -> None:
        self.command("max", "m", 1)
        watcher, seen = self.spawn("watch", "m"), ""
        for value in range(1, 4):
            self.command("max", "m", value)
            self.compact()
            while str(value) not in seen.split():
                self.assertTrue(data := os.read(watcher.stdout.fileno(), 4096), seen)
                seen += data.decode()

    def test_a_race_with_kills_has_no_violation(self) -> None:
        report = json.loads(self.command("race", "--store", self.cluster.address(self.cluster.ports[:1]),
                                         "--processes", 8, "--rounds", 100, "--kill", 2, "--json"))
        self.assertEqual([report[name] for name in ("violations", "undecided", "killed")], [0, 0, 2])
        self.assertGreater(report["winners"], 1)


if __name__ == "__main__":
    main()
