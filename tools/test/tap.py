# SPDX-License-Identifier: MIT
"""Judge a test by its output and by how it ended."""

import re

RESULT = re.compile(r"^(not )?ok\b(.*)$", re.M)
PLAN = re.compile(r"^1\.\.(\d+)\b", re.M)
DIRECTIVE = re.compile(r"#\s*(skip|todo)", re.I)
# A sanitizer's report may come from a child whose exit status nobody reads.
SANITIZER = re.compile(r"ERROR: \w+Sanitizer|WARNING: ThreadSanitizer|: runtime error: ")


def judge(output: str, accident: str | None, plain: bool) -> tuple[int, list[str]]:
    """Return the number of cases that passed, and a line for each failure.

    accident says what was wrong with the way the test ended, if anything. A
    plain test speaks no TAP and is one case.
    """
    if not accident and SANITIZER.search(output):
        accident = "a sanitizer reported an error"
    if plain:
        return (0, [accident]) if accident else (1, [])

    results = list(RESULT.finditer(output))
    failures = [result[0] for result in results if result[1] or DIRECTIVE.search(result[2])]
    passed = len(results) - len(failures)
    # cmocka prints a plan for each group.
    plans = [int(count) for count in PLAN.findall(output)]
    if not plans:
        problem = "no plan"
    elif sum(plans) != len(results):
        problem = f"planned {sum(plans)} cases, ran {len(results)}"
    elif not results:
        problem = "no cases"
    else:
        problem = None

    # Failed cases explain a failing exit status, but no other accident.
    if failures and not problem and accident and accident.startswith("exit status"):
        accident = None
    if accident or problem:
        failures.append("; ".join(filter(None, [accident, problem])))
    return passed, failures
