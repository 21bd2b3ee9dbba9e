"""`affectstream --help` against an interpreter that does nothing."""

import statistics
import subprocess
import sys
import time


def _seconds(*words: str) -> float:
    times = []
    for _ in range(15):
        started = time.perf_counter()
        subprocess.run([sys.executable, *words], check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def main() -> None:
    bare, ours = _seconds("-c", "pass"), _seconds("-m", "affectstream", "--help")
    print(f"affectstream --help: {ours:.3f} s, {ours / bare:.1f} times an empty Python ({bare:.3f} s)")


if __name__ == "__main__":
    main()
