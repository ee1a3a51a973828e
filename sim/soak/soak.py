"""Runs a command, and fails if it does or if its memory keeps growing.

Usage: soak.py COMMAND [ARGUMENT...]
"""

import subprocess
import sys
import time
from pathlib import Path

SAMPLE_SECONDS = 0.25
FEWEST_SAMPLES = 8
# Tables and queues reach their largest size at random moments, so the peak creeps a little.
ALLOWED_GROWTH = 1.1


def peak_kilobytes(pid: int) -> int | None:
    """The most memory that the process has had resident, or None once it has ended."""
    for line in Path(f"/proc/{pid}/status").read_text().splitlines():
        if line.startswith("VmHWM:"):
            return int(line.split()[1])
    return None


def main(command: list[str]) -> int:
    if not command:
        print(__doc__, file=sys.stderr)
        return 2
    peaks: list[int] = []
    with subprocess.Popen(command) as process:
        while process.poll() is None:
            if (peak := peak_kilobytes(process.pid)) is not None:
                peaks.append(peak)
            time.sleep(SAMPLE_SECONDS)
    if process.returncode != 0:
        return process.returncode if process.returncode > 0 else 1
    if len(peaks) < FEWEST_SAMPLES:
        print("soak: the run was too short to judge its memory", file=sys.stderr)
        return 2
    halfway, end = peaks[len(peaks) // 2], peaks[-1]
    flat = end <= halfway * ALLOWED_GROWTH
    print(f"peak memory: {halfway} kB halfway, {end} kB at the end: {'flat' if flat else 'GROWING'}")
    return 0 if flat else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
