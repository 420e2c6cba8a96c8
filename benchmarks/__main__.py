"""Runs the benchmarks that are named, or all of them, and prints the table for the docs."""

import os
import platform
import sys
from importlib import import_module

from benchmarks.figures import Figure, table

ALL = (
    "costs",
    "waiting",
    "allowance",
    "latency",
    "fairness",
    "notify",
    "bulk_api",
    "file_import",
    "script_send",
    "growth",
    "feedback",
)


def main(names: list[str]) -> None:
    if unknown := set(names) - set(ALL):
        sys.exit(f"There is no benchmark {min(unknown)}. They are: {', '.join(ALL)}")
    figures: list[Figure] = []
    for name in names or ALL:
        print(f"Measuring {name}", flush=True)
        figures += import_module(f"benchmarks.{name}").measure()
    print(f"\n{table(figures)}\n")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")


if __name__ == "__main__":
    main(sys.argv[1:])
