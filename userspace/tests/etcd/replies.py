#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Replies that are lost after the write has committed, and requests that arrive late."""
import signal
import time

from cluster import eventually
from harness import (ABANDONED, AND, BITS, EXCLUSIVE, FOREVER, MAX, NOW, ONCE, OR, PLAIN, PROPOSE, WON, WRITE,
                     WRITE_MAX, XOR, Agent, Case, main)


class Replies(Case):
    def setUp(self) -> None:
        self.link = self.proxy()

    def tearDown(self) -> None:
        self.link.heal()
        self.assertTrue(self.link.sprung and not self.link.trap, "the fault never happened")

    def pair(self, *opening: object, **settings: object) -> tuple[Agent, Agent]:
        """A participant behind the proxy, and one that is not."""
        return self.agent(*opening, via=self.link, **settings), self.agent(*opening)

    def test_a_proposal_knows_that_it_won(self) -> None:
        ours, other = self.pair("r", "registers")
        self.link.drop_reply()
        self.assertEqual(ours.do("op", PROPOSE, ONCE, 0, 7)[:2], (WON, ["7"]))
        self.assertEqual(other.do("op", PROPOSE, ONCE, 0, 8)[:2], (0, ["7"]))

    def test_an_equal_value_is_not_taken_for_its_own(self) -> None:
        ours, other = self.pair("r", "registers")
        self.link.hold_request(lambda: other.do("op", PROPOSE, ONCE, 0, 7))
        self.assertEqual(ours.do("op", PROPOSE, ONCE, 0, 7)[:2], (0, ["7"]))

    def test_xor_applies_once(self) -> None:
        ours, other = self.pair("r", "registers")
        self.link.drop_reply()
        ours.do("op", XOR, BITS, 0, 1)
        self.assertEqual(other.read(BITS), 1)

    def test_xor_finds_its_write_under_later_ones(self) -> None:
        ours, other = self.pair("r", "registers")
        self.link.drop_reply(lambda: [other.do("op", XOR, BITS, 0, 2 << bit) for bit in range(7)])
        ours.do("op", XOR, BITS, 0, 1)
        self.assertEqual(other.read(BITS), 255)

    def test_xor_that_was_overtaken_is_made_once(self) -> None:
        ours, other = self.pair("r", "registers")
        self.link.hold_request(lambda: [other.do("op", XOR, BITS, 0, 2 << bit) for bit in range(7)])
        ours.do("op", XOR, BITS, 0, 1)
        self.link.deliver_held()
        self.assertEqual(other.read(BITS), 255)

    def test_xor_whose_history_is_compacted_is_unknown(self) -> None:
        ours, other = self.pair("r", "registers")
        self.link.drop_reply(lambda: (other.do("op", XOR, BITS, 0, 2), self.compact()))
        self.refused(ours.ask("op", XOR, BITS, 0, 1), "ECOMM", "compacted")
        self.assertEqual(other.read(BITS), 3)

    def test_or_is_not_repeated_after_an_and(self) -> None:
        ours, other = self.pair("r", "registers")
        self.link.drop_reply(lambda: other.do("op", AND, BITS, 0, 0))
        ours.do("op", OR, BITS, 0, 1)
        self.assertEqual(other.read(BITS), 0)

    def test_a_write_is_not_repeated_over_a_later_one(self) -> None:
        ours, other = self.pair("r", "registers")
        self.link.drop_reply(lambda: other.do("op", WRITE, PLAIN, 0, 2))
        ours.do("op", WRITE, PLAIN, 0, 1)
        self.assertEqual(other.read(PLAIN), 2)

    def test_a_maximum_that_was_overtaken_is_still_raised(self) -> None:
        ours, other = self.pair("r", "registers")
        self.link.hold_request(lambda: other.do("op", WRITE_MAX, MAX, 0, 5))
        ours.do("op", WRITE_MAX, MAX, 0, 2**63 + 1)
        self.assertEqual(other.read(MAX), 2**63 + 1)

    def test_joining_takes_one_number(self) -> None:
        ours, other = self.pair("r", "registers")
        self.link.drop_reply(lambda: other.do("join"))
        self.assertEqual((ours.do("join").result, other.do("join").result), (0, 1))
        self.assertEqual(other.do("describe")(1), 2)

    def test_an_unknown_write_does_not_surface_after_a_read(self) -> None:
        ours, other = self.pair("r", "registers", timeout=2)
        self.link.hold_request(self.link.cut)
        self.refused(ours.ask("op", WRITE, PLAIN, 0, 1), "ECOMM", "unknown")
        self.link.heal()
        self.assertEqual(ours.read(PLAIN), 0)
        self.link.deliver_held()
        self.assertEqual(other.read(PLAIN), 0)
        self.assertEqual(other.do("op", PROPOSE, ONCE, 0, 7).result, WON)

    def test_a_fence_does_not_fail_the_others(self) -> None:
        ours, other = self.pair("r", "registers")
        self.link.drop_reply()
        ours.do("op", WRITE, PLAIN, 0, 1)
        self.assertEqual(other.do("op", PROPOSE, ONCE, 0, 7).result, WON)

    def test_a_stop_does_not_count_against_the_time_out(self) -> None:
        ours, other = self.pair("r", "registers", timeout=2)
        self.link.drop_reply(lambda: (ours.process.send_signal(signal.SIGSTOP), time.sleep(2.5),
                                      ours.process.send_signal(signal.SIGCONT)))
        ours.do("op", XOR, BITS, 0, 1)
        self.assertEqual(other.read(BITS), 1)

    def test_a_taking_knows_its_seat(self) -> None:
        ours, other = self.pair("s", "slots", 2)
        other.do("take", NOW)
        other.do("abandon", 0)
        self.link.drop_reply()
        grant = ours.do("take", NOW)
        self.assertEqual((grant(1), grant(2)), (0, 1))
        self.assertEqual(other.do("inspect", 0)(1), grant())
        self.assertEqual(other.do("take", NOW)(1), 1)

    def test_a_late_taking_does_not_follow_the_release(self) -> None:
        ours, other = self.pair("l", "lock")
        self.link.hold_request()
        ours.do("take", FOREVER)
        ours.do("release", 0)
        self.link.deliver_held()
        self.assertEqual(other.do("take", NOW)(2), 0)

    def test_a_taking_that_timed_out_is_undone(self) -> None:
        ours, other = self.pair("l", "lock", ttl=600)
        self.link.drop_reply(self.link.cut)
        self.refused(ours.ask("take", 2000), "ETIMEDOUT")
        self.link.heal()
        self.assertEqual(other.do("take", FOREVER)(2), 0)

    def test_a_late_release_frees_no_successor(self) -> None:
        ours, other = self.pair("l", "lock")
        ours.do("take", NOW)
        self.link.hold_request(to=b"request_delete_range")
        ours.do("release", 0)
        other.do("take", NOW)
        self.link.deliver_held()
        other.do("abandon", 0)
        self.assertEqual(ours.do("inspect", 0)(), ABANDONED)

    def test_a_release_knows_that_it_worked(self) -> None:
        ours, other = self.pair("l", "lock")
        ours.do("take", NOW)
        self.link.drop_reply(lambda: other.do("take", NOW), to=b"request_delete_range")
        ours.do("release", 0)
        other.do("release", 0)

    def test_an_unconfirmed_release_is_finished_later(self) -> None:
        ours, other = self.pair("l", "lock", ttl=600, timeout=2)
        ours.do("take", NOW)
        self.link.hold_request(self.link.cut, to=b"request_delete_range")
        self.refused(ours.ask("release", 0), "ECOMM", "given up")
        self.link.heal()
        eventually(lambda: other.do("inspect", 0)() == 0, "a clean release")

    def test_creating_and_removing_know_their_own_work(self) -> None:
        ours = self.agent(via=self.link)
        self.link.drop_reply()
        ours.do("open", "c", "cas", 1, EXCLUSIVE)
        self.link.drop_reply(to=b"request_delete_range")
        ours.do("remove", "c")
        self.assertEqual(self.keys(), {})

    def test_a_removal_spares_a_seat_taken_meanwhile(self) -> None:
        ours, other = self.pair("s", "slots", 2)
        self.link.hold_request(lambda: other.do("take", NOW), to=b"request_delete_range")
        self.refused(ours.ask("remove", "s"), "EBUSY")
        other.do("release", 0)
        self.link.deliver_held()
        other.do("take", NOW)

    def test_a_late_creation_gives_no_second_decision(self) -> None:
        self.link.hold_request()
        ours, other = self.pair("c", "cas")
        ours.do("propose", 0, "blue")
        other.do("remove", "c")
        self.link.deliver_held()
        other.do("open", "c", "cas")
        other.do("propose", 0, "green")
        self.refused(ours.ask("propose", 0, "red"), "ESTALE")


if __name__ == "__main__":
    main()
