"""Runs random traffic for many cycles, and fails on a finding or on memory that keeps growing.

The cycles are shared among seeds, so that they use every core and a failure is quick to repeat.
Each finished seed is saved, and is not run again by the same program.
"""

import argparse
import hashlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path

SAMPLE_SECONDS = 0.25
FEWEST_SAMPLES = 8
# Tables and queues reach their largest size at random moments, so the peak creeps a little.
ALLOWED_GROWTH = 1.1


class SoakError(Exception):
    def __init__(self, message: str, exit_code: int) -> None:
        super().__init__(message)
        self.exit_code = exit_code


@dataclass(frozen=True)
class Result:
    cycles: int
    checked: dict[str, int]
    halfway_kilobytes: int
    end_kilobytes: int


def peak_kilobytes(pid: int) -> int | None:
    """The most memory that the process has had resident, or None once it has ended."""
    for line in Path(f"/proc/{pid}/status").read_text().splitlines():
        if line.startswith("VmHWM:"):
            return int(line.split()[1])
    return None


def run(command: list[str]) -> Result:
    peaks: list[int] = []
    with (
        tempfile.TemporaryFile("w+") as output,
        subprocess.Popen([*command, "--json"], stdout=output) as process,
    ):
        while process.poll() is None:
            if (peak := peak_kilobytes(process.pid)) is not None:
                peaks.append(peak)
            time.sleep(SAMPLE_SECONDS)
        output.seek(0)
        printed = output.read()
    if process.returncode != 0:
        raise SoakError(f"exit {process.returncode}\n{printed}", max(process.returncode, 1))
    if len(peaks) < FEWEST_SAMPLES:
        raise SoakError("too short to judge its memory", 2)
    halfway, end = peaks[len(peaks) // 2], peaks[-1]
    if end > halfway * ALLOWED_GROWTH:
        raise SoakError(f"memory is growing: {halfway} kB halfway, {end} kB at the end", 1)
    summary = json.loads(printed)
    return Result(summary["cycles"], summary["checked"], halfway, end)


def soak_seed(rmesim: Path, seed: int, cycles: int, folder: Path) -> Result | SoakError:
    saved = folder / f"seed-{seed}-cycles-{cycles}.json"
    try:
        result = Result(**json.loads(saved.read_text()))
    except (OSError, ValueError, TypeError):
        try:
            result = run([str(rmesim), "run", "random", "--seed", str(seed), "--cycles", str(cycles)])
        except SoakError as error:
            print(f"FAIL seed {seed}: {error}", flush=True)
            return error
        saved.write_text(json.dumps(asdict(result)))
    print(
        f"seed {seed}: {result.cycles:,} cycles; "
        f"peak memory {result.halfway_kilobytes:,} kB halfway, {result.end_kilobytes:,} kB at the end",
        flush=True,
    )
    return result


def digest_of(rmesim: Path) -> str:
    """Names the program together with the hardware that it loads."""
    digest = hashlib.sha256(rmesim.read_bytes())
    for library in rmesim.parent.glob("configs/default.so"):
        digest.update(library.read_bytes())
    return digest.hexdigest()[:12]


def up_to(limit: int) -> Callable[[str], int]:
    def number(text: str) -> int:
        if not text.isdecimal() or not 1 <= int(text) <= limit:
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1 to {limit}")
        return int(text)

    return number


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rmesim", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--cycles", type=up_to(10**12), required=True, help="in all")
    parser.add_argument("--seeds", type=up_to(10_000), default=1)
    parser.add_argument("--jobs", type=up_to(1024), default=1)
    options = parser.parse_args()
    try:
        folder = options.out / digest_of(options.rmesim)
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(str(error))

    rmesim, cycles = options.rmesim.resolve(), -(-options.cycles // options.seeds)
    with ThreadPoolExecutor(options.jobs) as pool:
        outcomes = list(
            pool.map(lambda seed: soak_seed(rmesim, seed, cycles, folder), range(1, options.seeds + 1))
        )
    results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
    total = sum(result.cycles for result in results)
    print(f"{len(results)} of {options.seeds} seeds passed, in {total:,} cycles")
    for name in results[0].checked if results else []:
        print(f"  {name}: {sum(result.checked[name] for result in results):,}")
    return next((outcome.exit_code for outcome in outcomes if isinstance(outcome, SoakError)), 0)


if __name__ == "__main__":
    sys.exit(main())
