"""Run the benchmarks, or those named, each in a process of its own."""

import argparse
import os
import platform
import subprocess
import sys
import time

QUICK = ["features", "startup", "reading", "report", "label", "footprint", "latency", "display", "decoder"]
LONG = ["solvers", "verdict", "endurance", *["agreement"] * ("AFFECTSTREAM_TEST_DATA" in os.environ)]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python start.py bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(QUICK + LONG))
    parser.add_argument(
        "--quick", action="store_true", help=f"leave out {', '.join(LONG)}, and time one model's latency"
    )
    parser.add_argument(
        "--against", metavar="OTHER", help="a checkout or git revision to time `label` against"
    )
    options = parser.parse_args()
    arguments = {"label": [options.against] * bool(options.against), "latency": ["default"] * options.quick}
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    failed = []
    for name in options.names or QUICK + LONG * (not options.quick):
        print(f"\n== {name}", flush=True)
        started = time.monotonic()
        words = [sys.executable, "-m", f"benchmarks.{name}", *arguments.get(name, [])]
        if subprocess.call(words, env=os.environ | one_thread):
            failed.append(name)
        print(f"({name} took {time.monotonic() - started:.0f} s)")
    if failed:
        print("\nFailed:", *failed)
    return len(failed)


if __name__ == "__main__":
    sys.exit(main())
