"""Runs the Go tests of both modules and the extensions' tests, and says which were skipped or failed, and why.

The arguments go to `go test`. With NO_SKIPS set, a test that skipped for lack
of a tool fails the run.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from collections import defaultdict


def own_words(lines: list[str]) -> list[str]:
    """Picks the first line of each of a test's messages, which leaves out the logs of its servers."""
    return [line.strip()[:300] for line in lines if re.match(r"\s+\w+\.go:\d+: ", line)][:10]


def run_module(folder: str, skipped: dict[str, str], failed: dict[str, list[str]]) -> bool:
    """Prints each test's result, and all that a failed one logged."""
    command = ["go", "test", "-json", "-count=1", "-timeout=40m", "-p=1", *sys.argv[1:], "./..."]
    logged: dict[tuple[str, str], list[str]] = defaultdict(list)
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, encoding="utf-8") as go:
        for line in go.stdout or ():
            event = json.loads(line)
            action, test, output = event["Action"], event.get("Test", ""), event.get("Output", "")
            key = (event.get("Package", ""), test)
            if action == "output" and test:
                logged[key].append(output)
            elif action in ("output", "build-output"):
                print(output, end="", flush=True)
            elif action == "fail" and not test:
                # A panic or a timeout ends the package while tests are still running.
                print("".join("".join(lines) for lines in logged.values()), end="")
                logged.clear()
            elif action in ("pass", "fail", "skip") and test:
                lines = logged.pop(key, [])
                if action == "skip":
                    skipped[test] = lines[-2].split(": ", 1)[-1].strip()
                elif action == "fail":
                    failed[test] = own_words(lines)
                if action == "fail" or "/" not in test:
                    print("".join(lines if action == "fail" else lines[-1:]), end="", flush=True)
    return go.returncode == 0


def run_extensions(skipped: dict[str, str]) -> bool:
    if not shutil.which("php"):
        skipped["test-extensions"] = "missing tool: php"
        return True
    return subprocess.run(["make", "--no-print-directory", "test-extensions"]).returncode == 0


def main() -> int:
    skipped: dict[str, str] = {}
    failed: dict[str, list[str]] = {}
    passed = all([run_module(folder, skipped, failed) for folder in (".", "e2e")] + [run_extensions(skipped)])
    print(f"\nSkipped tests: {len(skipped)}")
    for test, reason in skipped.items():
        print(f"  {test}: {reason}")
    for test, messages in failed.items():
        print(f"Failed: {test}", *messages, sep="\n  ")
    if os.environ.get("NO_SKIPS") and any(reason.startswith("missing tool") for reason in skipped.values()):
        print("A test skipped for lack of a tool, which NO_SKIPS forbids.")
        passed = False
    print("PASS" if passed else "FAIL")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
