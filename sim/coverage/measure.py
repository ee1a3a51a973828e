"""Runs every scenario on the coverage configurations, and holds the merged counts to their targets."""

import argparse
import json
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from merge import CoverageError, describe, missed_targets, summarise

HERE = Path(__file__).resolve().parent
DIRECTED = ("address-sweep", "gpc-sweep", "tlbi-races", "maintenance-races", "register-sweep")
OTHER_STRAPS = (4, 6, 9)
LONG_SWEEP_CYCLES = 40_000


@dataclass(frozen=True)
class Run:
    scenario: str
    config: str
    seed: int
    l0gptsz: int = 0
    cycles: int = 0

    def command(self, rmesim: Path, folder: Path) -> list[str]:
        stem = folder / f"{self.scenario}.{self.config}.{self.l0gptsz}.{self.seed}"
        words = [str(rmesim), "run", self.scenario, "--config", self.config, "--seed", str(self.seed)]
        if self.l0gptsz != 0:
            words += ["--l0gptsz", str(self.l0gptsz)]
        if self.cycles != 0:
            words += ["--cycles", str(self.cycles)]
        return [*words, "--rtl-counts", f"{stem}.dat", "--coverage", f"{stem}.json"]


def plan(rmesim: Path, seeds: int) -> list[Run]:
    listing = subprocess.run([rmesim, "list"], check=True, capture_output=True, text=True).stdout
    scenarios = [line.split()[0] for line in listing.splitlines()]
    runs = []
    for seed in range(1, seeds + 1):
        runs += [Run(scenario, "coverage", seed) for scenario in scenarios]
        runs += [Run(scenario, "coverage-other", seed) for scenario in (*DIRECTED, "random")]
        runs += [Run(scenario, "coverage-toggle", seed) for scenario in DIRECTED]
        runs += [Run("address-sweep", "coverage-toggle", 1000 + seed, cycles=LONG_SWEEP_CYCLES)]
        for config in ("coverage", "coverage-toggle"):
            runs += [Run("gpc-sweep", config, seed + strap, strap) for strap in OTHER_STRAPS]
    return runs


def execute(command: list[str]) -> bool:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode == 0:
        print(done.stdout.splitlines()[-1], flush=True)
    else:
        print(f"{shlex.join(command)}\n{done.stdout}", file=sys.stderr, flush=True)
    return done.returncode == 0


def positive(text: str) -> int:
    if not 1 <= int(text) <= 10_000:
        raise argparse.ArgumentTypeError("must be from 1 to 10000")
    return int(text)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rmesim", type=Path)
    parser.add_argument("folder", type=Path, help="for summary.json, and each run's counts under runs/")
    parser.add_argument("--seeds", type=positive, default=1)
    parser.add_argument("--jobs", type=positive, default=1)
    parser.add_argument("--merge-only", action="store_true", help="run nothing; merge what runs/ holds")
    parser.add_argument("--exclusions", type=Path, default=HERE / "exclusions.toml")
    parser.add_argument("--sources", type=Path, default=HERE.parents[1], help="where rtl/ is")
    options = parser.parse_args()

    counts = options.folder / "runs"
    try:
        if not options.merge_only:
            counts.mkdir(parents=True, exist_ok=True)
            for old in [*counts.glob("*.dat"), *counts.glob("*.json"), *options.folder.glob("summary.json")]:
                old.unlink()
            commands = [run.command(options.rmesim, counts) for run in plan(options.rmesim, options.seeds)]
            with ThreadPoolExecutor(options.jobs) as pool:
                failures = list(pool.map(execute, commands)).count(False)
            if failures:
                print(f"{failures} runs failed, so their coverage means nothing", file=sys.stderr)
                return 1
        summary = summarise(counts, options.exclusions, options.sources)
        (options.folder / "summary.json").write_text(json.dumps(summary, indent=1) + "\n")
    except (CoverageError, OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2

    print(describe(summary))
    missed = missed_targets(summary)
    for line in missed:
        print(line, file=sys.stderr)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
