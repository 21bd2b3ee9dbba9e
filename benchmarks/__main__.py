"""`python -m benchmarks [NAME...]` runs them all, or those named, each in a process of its own."""

import os
import platform
import subprocess
import sys

NAMES = [
    "features",
    "solvers",
    "decoder",
    "startup",
    "reading",
    "report",
    "verdict",
    "label",
    "footprint",
    "latency",
    "display",
    "endurance",
]
NAMES += ["agreement"] * ("AFFECTSTREAM_TEST_DATA" in os.environ)


def main() -> int:
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    failed = []
    for name in sys.argv[1:] or NAMES:
        print(f"\n== {name}", flush=True)
        if subprocess.call([sys.executable, "-m", f"benchmarks.{name}"], env=os.environ | one_thread):
            failed.append(name)
    if failed:
        print("\nFailed:", *failed)
    return len(failed)


if __name__ == "__main__":
    sys.exit(main())
