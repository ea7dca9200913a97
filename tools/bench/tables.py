# SPDX-License-Identifier: MIT
"""Results as Markdown, which is aligned to be read in a terminal too."""
from typing import Iterator, Optional

from results import Json, label

UNITS = {
    "per_second": [(1e6, "M/s"), (1e3, "k/s"), (1, "/s")],
    "bytes": [(1e6, "MB"), (1, "B")],
}
TIME_UNITS = [(1e9, "s"), (1e6, "ms"), (1e3, "µs"), (1, "ns")]
LATENCY = "latency-"


def digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}" if value >= 0.001 else f"{value:.5f}"


def amount(metric: str, value: float) -> str:
    units = UNITS.get(metric, TIME_UNITS)
    size, unit = next((entry for entry in units if value >= entry[0]), units[-1])
    return f"{digits(value / size)} {unit}"


def with_spread(metric: str, figure: Json) -> str:
    text = amount(metric, figure["value"])
    if metric == "worst" or "quartiles" not in figure:
        return text
    low, high = figure["quartiles"]
    return f"{text} ±{(high - low) / 2 / figure['value']:.0%}" if high > low else text


def bound(verdict: Json) -> str:
    return f"{'≥' if verdict['at_least'] else '≤'} {verdict['limit']:g}"


def table(header: list[str], body: list[list[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(header, *body)]
    lines = [header, ["-" * width for width in widths], *body]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def hardware(results: Json) -> str:
    machines = {"Guest" if name == "guest" else "Host": part["machine"] for name, part in results["parts"].items()}
    text = " ".join(f"{name}: {machine['cpu']}, {machine['cpus']} CPUs, Linux {machine['kernel']}."
                    for name, machine in machines.items())
    return f"{text}\nMeasured on {results['date']}, with a load average of {results['load']:.2f} beforehand."


def target_line(verdict: Json) -> list[str]:
    metric, theirs = verdict["metric"], verdict["theirs"]
    peer = f"{verdict['peer']}: {with_spread(metric, theirs)}" if "median" in theirs else verdict["peer"]
    return [verdict["work"], with_spread(metric, verdict["ours"]), peer, digits(verdict["ratio"]),
            bound(verdict), "met" if verdict["met"] else "**missed**"]


def side_cell(metrics: Json) -> str:
    if "stalls" in metrics:
        stalls = metrics["stalls"]
        return f"{amount('ns', metrics['worst']['value'])} ({stalls['value']:.0f}/{len(stalls['samples'])} stalled)"
    metric, figure = next(iter(metrics.items()))
    fairness = f" (fairness {metrics['fairness']['value']:.2f})" if "fairness" in metrics else ""
    return with_spread(metric, figure) + fairness


def sides_table(rows: Json) -> str:
    body = [[f"`{row}`" if index == 0 else "", side, side_cell(metrics)]
            for row, sides in rows.items() for index, (side, metrics) in enumerate(sides.items())]
    return table(["Row", "Side", "Figure"], body)


def latency_cell(metrics: Optional[Json]) -> str:
    if not metrics or "skipped" in metrics:
        return metrics["skipped"] if metrics else ""
    return " / ".join(amount("ns", metrics[metric]["value"]) for metric in ("p50", "p99", "worst"))


def latency_table(rows: Json) -> str:
    counts = [row.removeprefix(LATENCY) for row in rows]
    names = dict.fromkeys(side for sides in rows.values() for side in sides)
    header = ["p50 / p99 / worst"] + ["alone" if count == "1" else f"{count} processes" for count in counts]
    return table(header, [[name] + [latency_cell(sides.get(name)) for sides in rows.values()] for name in names])


def details(results: Json) -> Iterator[str]:
    for name, part in results["parts"].items():
        latencies = {row: sides for row, sides in part["rows"].items() if row.startswith(LATENCY)}
        others = {row: sides for row, sides in part["rows"].items() if row not in latencies}
        if others:
            yield f"### Every side: {label(name, part)}\n\n{sides_table(others)}"
        if latencies:
            yield f"### Every algorithm: {label(name, part)}\n\n{latency_table(latencies)}"


def verdicts(results: Json) -> Iterator[str]:
    for where in dict.fromkeys(verdict["where"] for verdict in results["targets"]):
        body = [target_line(verdict) for verdict in results["targets"] if verdict["where"] == where]
        yield f"### Targets: {where}\n\n" + table(["Work", "consensus", "Against", "Ratio", "Target", "Result"], body)
