"""Plants faults across the RTL and reports how many of them the tests catch.

It copies the project with every fault planted and switched off, builds the copy once, and for each
fault runs the commands of plan.toml, quickest and likeliest first, until one fails. A fault that none
catches must be in survivors.toml with its reason. Results are saved as they come, and a run on
unchanged sources goes on from where the last one stopped.
"""

import argparse
import hashlib
import json
import os
import resource
import shlex
import signal
import subprocess
import sys
import time
import tomllib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from pathlib import Path

from faults import Mutant, all_mutants, choose, planted

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
SOURCES = ("CMakeLists.txt", "cmake", "examples", "firmware", "rtl", "sim", "tb", "tests")
SURVIVORS = HERE / "survivors.toml"
REQUIRED_PERCENT = 98
# A command has hung once it has used this many times the CPU time that it needs without a fault.
HANG_FACTOR = 5


@dataclass
class Killer:
    command: str
    targets: list[str]
    # Only faults in files whose names begin with one of these can affect it.
    reaches: list[str]
    # A GoogleTest program, each of whose cases is a killer of its own.
    cases: bool = False
    seconds: float = 0.0
    catches: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True)
class Survivor:
    change: str
    equivalent: bool
    reason: str


def copy_project(tree: Path, mutants: list[Mutant]) -> str:
    """Touches only what has changed, so that the build is incremental. Returns a digest of it all."""
    digest = hashlib.sha256()
    for source in SOURCES:
        paths = {path for path in [ROOT / source, *(ROOT / source).rglob("*")] if path.is_file()}
        for stale in (tree / source).rglob("*"):
            if stale.is_file() and ROOT / stale.relative_to(tree) not in paths:
                stale.unlink()
        for path in sorted(paths - {SURVIVORS}):
            name = path.relative_to(ROOT).as_posix()
            if "__pycache__" in name:
                continue
            content = path.read_bytes()
            if source == "rtl" and path.suffix == ".sv":
                content = planted(name, content, mutants)
            digest.update(name.encode() + b"\0" + content)
            copy = tree / name
            if not copy.exists() or copy.read_bytes() != content:
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(content)
                copy.chmod(path.stat().st_mode)
    return digest.hexdigest()


def build(tree: Path, killers: list[Killer], flags: list[str], jobs: int) -> None:
    targets = sorted({target for killer in killers for target in killer.targets})
    log = tree.parent / "build.log"
    with log.open("w") as output:
        for command in (
            ["cmake", "-S", ".", "-B", "build", "-G", "Ninja", *flags],
            ["cmake", "--build", "build", "-j", str(jobs), "--target", *targets],
        ):
            if subprocess.run(command, cwd=tree, stdout=output, stderr=output, check=False).returncode != 0:
                sys.exit(f"the build with the faults planted failed; see {log}")


def each_case(killer: Killer, tree: Path) -> list[Killer]:
    if not killer.cases:
        return [killer]
    program, *options = shlex.split(killer.command)
    listing = subprocess.check_output([program, *options, "--gtest_list_tests"], cwd=tree, text=True)
    found = []
    suite = ""
    for line in listing.splitlines():
        if line.startswith("  "):
            command = f"{program} --gtest_filter={suite}{line.split()[0]}"
            found.append(Killer(command, killer.targets, killer.reaches))
        elif line:
            suite = line.split()[0]
    return found


def execute(killer: Killer, tree: Path, mutant: Mutant | None) -> tuple[bool, float]:
    """Whether the command passed, and its CPU time."""
    process = subprocess.Popen(
        shlex.split(killer.command),
        cwd=tree,
        env=os.environ | {"RMESIM_MUTANT": str(mutant.number() if mutant else 0), "GTEST_FAIL_FAST": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    if mutant:
        limit = int(HANG_FACTOR * killer.seconds) + 2
        resource.prlimit(process.pid, resource.RLIMIT_CPU, (limit, limit))
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    # An interrupt must not be recorded as a catch.
    if -process.returncode in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        raise KeyboardInterrupt
    return process.returncode == 0, usage.ru_utime + usage.ru_stime


def first_to_catch(mutant: Mutant, killers: list[Killer], tree: Path) -> str | None:
    file = mutant.fault.file
    for killer in sorted(killers, key=lambda killer: killer.seconds / (1 + killer.catches[file]) ** 2):
        if file.startswith(tuple(killer.reaches)) and not execute(killer, tree, mutant)[0]:
            killer.catches[file] += 1
            return killer.command
    return None


def saved_results(path: Path, sources: str) -> dict[str, str | None]:
    results = {}
    for line in path.read_text().splitlines() if path.exists() else []:
        try:
            record = json.loads(line)
        except json.JSONDecodeError:
            continue  # Cut short by an interruption.
        if record["version"] == 1 and record["sources"] == sources:
            results[record["mutant"]] = record["caught_by"]
    return results


def describe(mutant: Mutant) -> str:
    return f"{mutant.name} {mutant.fault.file}:{mutant.fault.line}: {mutant.fault.change()}"


def report(mutants: list[Mutant], results: dict[str, str | None], survivors: dict[str, Survivor]) -> bool:
    rows: dict[str, Counter[str]] = {}
    complaints = []
    for mutant in mutants:
        listed = survivors.get(mutant.name)
        if results.get(mutant.name):
            outcome = "caught"
            if listed:
                complaints.append(f"caught, yet listed in survivors.toml: {describe(mutant)}")
        else:
            outcome = "equivalent" if listed and listed.equivalent else "missed"
            if not listed:
                complaints.append(f"needs a test or a reason: {describe(mutant)}")
        rows.setdefault(Path(mutant.fault.file).parent.as_posix(), Counter()).update(["planted", outcome])
    total = rows["all"] = sum(rows.values(), Counter())
    columns = ("planted", "caught", "equivalent", "missed")
    print(" " * 12 + "".join(f"{column:>12}" for column in columns))
    for folder, row in rows.items():
        print(f"{folder:<12}" + "".join(f"{row[column]:>12}" for column in columns))
    for complaint in complaints:
        print(complaint)
    real = total["caught"] + total["missed"]
    percent = 100 * total["caught"] / real if real else 100
    print(f"{total['caught']} of {real} faults that are not equivalent were caught: {percent:.1f}%")
    return not complaints and percent >= REQUIRED_PERCENT


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="MUTANT", help="try only these, even if they are saved")
    parser.add_argument("--list", action="store_true", help="print the mutants and stop")
    parser.add_argument("--equivalent", action="store_true", help="also try those listed as equivalent")
    parser.add_argument("--out", type=Path, default=ROOT / "build/mutate", help="where to build and save")
    parser.add_argument("-j", "--jobs", type=int, default=1, choices=range(1, 257), metavar="N")
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    plan = tomllib.loads((HERE / "plan.toml").read_text())
    survivors = {name: Survivor(**keys) for name, keys in tomllib.loads(SURVIVORS.read_text()).items()}
    possible = all_mutants(ROOT, plan["elaborations"])
    mutants = choose(possible, plan["mutants"])
    if unknown := set(arguments.names) - {mutant.name for mutant in mutants}:
        print(f"no such mutant: {' '.join(sorted(unknown))}; --list shows them", file=sys.stderr)
        return 2
    wanted = [mutant for mutant in mutants if mutant.name in arguments.names or not arguments.names]
    if arguments.list:
        print("\n".join(map(describe, wanted)))
        return 0

    tree = arguments.out.resolve() / "tree"
    saved = arguments.out / "results.jsonl"
    sources = copy_project(tree, mutants)
    results = {} if arguments.names else saved_results(saved, sources)
    excused = {name for name, listed in survivors.items() if listed.equivalent}
    if arguments.equivalent or arguments.names:
        excused.clear()
    pending = [mutant for mutant in wanted if mutant.name not in results and mutant.name not in excused]
    print(f"{len(mutants)} of {len(possible)} possible faults planted; {len(pending)} to try", flush=True)

    killers = [Killer(**keys) for keys in plan["killer"]] if pending else []
    if killers:
        build(tree, killers, plan["cmake_flags"], arguments.jobs)
    killers = [case for killer in killers for case in each_case(killer, tree)]
    for killer in killers:
        passed, killer.seconds = execute(killer, tree, None)
        if not passed:
            sys.exit(f"with no fault switched on, this fails in {tree}: {killer.command}")

    started = time.monotonic()
    pool = ThreadPoolExecutor(arguments.jobs)
    try:
        trials = {pool.submit(first_to_catch, mutant, killers, tree): mutant for mutant in pending}
        for done, trial in enumerate(as_completed(trials), 1):
            mutant, catcher = trials[trial], trial.result()
            results[mutant.name] = catcher
            record = {"version": 1, "sources": sources, "mutant": mutant.name, "caught_by": catcher}
            with saved.open("a") as output:
                output.write(f"\n{json.dumps(record | {'fault': describe(mutant)})}")
            progress = f"[{done}/{len(pending)}, {time.monotonic() - started:.0f} s]"
            print(progress, mutant.name, f"caught by {catcher}" if catcher else "survived", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    return 0 if report(wanted, results, survivors) else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("interrupted; run it again to go on")
