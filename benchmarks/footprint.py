"""CPU and memory of a whole headless `live` process, on 62 channels at 1000 Hz in real time."""

from benchmarks.processes import MEGABYTE, command, cpu_seconds, finish, full_calibration, workplace

SETTLING, MEASURED = 10, 40  # seconds


def main() -> None:
    with workplace() as folder:
        from benchmarks.amplifier import Amplifier  # once liblsl is configured

        calibration = full_calibration(folder)
        shares = {}
        for chunk in (40, 10):
            amplifier = Amplifier(chunk)
            options = ["--stream", amplifier.name, "--duration", SETTLING + MEASURED + 1, "--headless"]
            with command("live", calibration, *options, "--out", folder / f"out-{chunk}") as live:
                amplifier.wait_for_reader()
                amplifier.send(SETTLING)
                before = cpu_seconds(live)
                amplifier.send(MEASURED)
                share, memory = (cpu_seconds(live) - before) / MEASURED, live.memory_info().rss / MEGABYTE
                amplifier.send(1)
                peak = max(memory, finish(live))
            print(f"chunks of {chunk}: {share:.1%} of a core, {memory:.0f} MB ({peak:.0f} MB while closing)")
            shares[chunk] = share
    print(f"chunks of 10 take {shares[10] / shares[40]:.2f} times the CPU of chunks of 40")


if __name__ == "__main__":
    main()
