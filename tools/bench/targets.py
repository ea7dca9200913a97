# SPDX-License-Identifier: MIT
"""The speed and size that the project aims for, and whether a run reached them."""
from dataclasses import dataclass
from typing import Optional

from results import Json, label


@dataclass(frozen=True)
class Target:
    work: str
    row: str
    ours: str
    peer: str  # a side of the row, or an amount of ALLOWANCES
    limit: float
    metric: str = "ns"

    @property
    def at_least(self) -> bool:
        return self.metric == "per_second"


# In bytes and in pages.
ALLOWANCES = {"17 MB": (17e6, 0), "2 pages": (0, 2)}

TARGETS = [
    Target("cas proposal, fresh instance", "cas", "cas", "bare", 1.5),
    Target("mapped or", "or", "consensus", "bare", 1.3),
    Target("mapped xor", "xor", "consensus", "bare", 1.3),
    Target("mapped write-max", "write-max", "consensus", "bare", 1.3),
    Target("lock and unlock, uncontended", "lock", "consensus", "mutex", 0.8),
    Target("lock throughput, 2 contenders", "lock-2", "consensus", "mutex", 1, "per_second"),
    Target("lock throughput, 8 contenders", "lock-8", "consensus", "mutex", 1, "per_second"),
    Target("hand-over after SIGKILL", "handover", "consensus", "flock", 1.25),
    Target("slowest proposal, one stopped", "stall", "cas", "mutex", 0.05, "worst"),
    Target("max proposal, alone, n=64", "max", "max", "mutex", 8),
    Target("one ioctl operation", "kernel", "ioctl", "flock", 0.6),
    Target("operation in a batch of 64", "kernel", "batch", "ioctl", 0.2),
    Target("operation through io_uring", "kernel", "uring", "ioctl", 0.6),
    Target("consensus lock x -- true", "command", "consensus", "flock", 1.5),
    Target("memory, a million instances", "memory", "million", "17 MB", 1, "bytes"),
    Target("memory, one register", "memory", "register", "2 pages", 1, "bytes"),
    Target("open among 10,000 objects", "growth", "10000", "100", 1.5),
    Target("proposal, beside a put through libcurl", "etcd", "cas", "curl", 1.2),
    Target("proposal, beside a put on a raw socket", "etcd", "cas", "bare", 1.2),
]


def figure_of(target: Target, side: str, part: Json) -> Optional[Json]:
    if side in ALLOWANCES:
        size, pages = ALLOWANCES[side]
        return {"value": size + pages * int(part["machine"]["page"])}
    figure = part["rows"].get(target.row, {}).get(side, {}).get(target.metric)
    return figure and {name: value for name, value in figure.items() if name != "samples"}


def judge(parts: Json) -> list[Json]:
    """A verdict for each target of which a part has measured both sides."""
    verdicts = []
    for name, part in parts.items():
        for target in TARGETS:
            ours, theirs = figure_of(target, target.ours, part), figure_of(target, target.peer, part)
            if not ours or not theirs:
                continue
            ratio = ours["value"] / theirs["value"]
            verdicts.append({
                "work": target.work, "part": name, "where": label(name, part), "row": target.row,
                "metric": target.metric, "ours": ours, "peer": target.peer, "theirs": theirs, "ratio": ratio,
                "limit": target.limit, "at_least": target.at_least,
                "met": ratio >= target.limit if target.at_least else ratio <= target.limit})
    return verdicts
