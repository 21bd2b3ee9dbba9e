"""`label` on a `.cnt` file of 62 channels at 1000 Hz: the whole command, with start-up and report."""

from benchmarks.processes import full_calibration, run, simulated, workplace, write_cnt


def main() -> None:
    with workplace() as folder:
        calibration = full_calibration(folder)
        for minutes in (15, 60):
            recording = write_cnt(folder / f"{minutes}.cnt", simulated(minutes * 60))
            seconds, peak = run("label", calibration, recording, "--out", folder / f"out-{minutes}")
            print(
                f"{minutes} min, {recording.stat().st_size / 1e6:.0f} MB: {seconds:.1f} s, "
                f"{minutes * 60 / seconds:.0f} times real time, peak memory {peak:.0f} MB"
            )


if __name__ == "__main__":
    main()
