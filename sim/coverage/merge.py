"""Merges Verilator's counts and functional coverage into one summary, less the listed exclusions."""

import json
import re
import tomllib
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

TARGET_PERCENT = {"line": 100, "branch": 100, "toggle": 95, "functional": 100}
RTL_KINDS = ("line", "branch", "toggle")
COUNT_LINE = re.compile(r"C '(.*)' (\d+)")

Summary = dict[str, Any]


class CoverageError(Exception):
    """A file cannot be used. The message names it."""


@dataclass(frozen=True, order=True)
class Point:
    """A place in the source. Instances and configurations share it."""

    kind: str
    file: str
    line: int
    column: int
    # A signal's bit, or the arm of a statement.
    what: str


@dataclass
class Exclusion:
    kinds: list[str]
    file: str
    match: re.Pattern[str]
    reason: str
    points: int = 0


def read_points(path: Path, hits: Counter[Point]) -> None:
    for number, text in enumerate(path.read_text(errors="replace").split("\n"), 1):
        if not text or text.startswith("#"):
            continue
        try:
            keys, count = COUNT_LINE.findall(text)[0]
            fields = dict(field.split("\x02", 1) for field in keys.split("\x01") if field)
            kind = fields["page"].removeprefix("v_").split("/")[0]
            hits[Point(kind, fields["f"], int(fields["l"]), int(fields["n"]), fields["o"])] += int(count)
        except (IndexError, KeyError, ValueError) as error:
            raise CoverageError(f"{path}:{number}: not a Verilator coverage point") from error


def read_bins(path: Path, hits: Counter[tuple[str, str]]) -> None:
    try:
        saved = json.loads(path.read_text())
        if saved["version"] != 1:
            raise CoverageError(f"{path}: version {saved['version']} is not known")
        for cross, bins in saved["coverage"].items():
            for name, count in bins.items():
                hits[cross, name] += count
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise CoverageError(f"{path}: not a functional coverage file") from error


def read_exclusions(path: Path) -> list[Exclusion]:
    try:
        exclusions = [
            Exclusion(entry["kinds"], entry["file"], re.compile(entry["match"]), entry["reason"].strip())
            for entry in tomllib.loads(path.read_text(encoding="utf-8-sig")).get("exclude", [])
        ]
    except KeyError as error:
        raise CoverageError(f"{path}: an exclusion has no {error}") from error
    except (AttributeError, TypeError, ValueError, re.error) as error:
        raise CoverageError(f"{path}: {error}") from error
    if not all(exclusion.reason for exclusion in exclusions):
        raise CoverageError(f"{path}: an exclusion has no 'reason'")
    return exclusions


@cache
def source_lines(path: Path) -> list[str]:
    return path.read_text().split("\n")


def subject(point: Point, sources: Path) -> str:
    """What exclusions match and holes show: a bit's name, or an arm and its line of source."""
    if point.kind == "toggle":
        return point.what
    lines = source_lines(sources / point.file)
    if point.line > len(lines):
        raise CoverageError(f"{point.file} has changed since its counts were taken")
    return f"{point.what}: {lines[point.line - 1].strip()}"


def list_holes(holes: list[Point], sources: Path) -> list[str]:
    """One entry a statement or signal."""
    bits: dict[str, list[str]] = defaultdict(list)
    for point in sorted(holes):
        name, index = subject(point, sources), ""
        if point.kind == "toggle" and name.endswith("]"):
            name, index = name[:-1].rsplit("[", 1)
        bits[f"{point.file}:{point.line} {name}"] += [index] if index else []
    return [f"{place}{bit_ranges(indices)}" for place, indices in bits.items()]


def bit_ranges(indices: list[str]) -> str:
    runs: list[list[int]] = []
    for index in sorted(map(int, indices), reverse=True):
        if runs and runs[-1][-1] == index + 1:
            runs[-1][1:] = [index]
        else:
            runs.append([index])
    return "".join(f"[{':'.join(map(str, run))}]" for run in runs)


def summarise(folder: Path, exclusions_file: Path, sources: Path) -> Summary:
    exclusions = read_exclusions(exclusions_file)
    points: Counter[Point] = Counter()
    bins: Counter[tuple[str, str]] = Counter()
    runs = sorted(folder.glob("*.dat"))
    for path in runs:
        read_points(path, points)
    for path in sorted(folder.glob("*.json")):
        read_bins(path, bins)
    if not points or not bins:
        raise CoverageError(f"{folder}: needs both Verilator's counts (.dat) and functional coverage (.json)")

    def excluded(point: Point) -> bool:
        for exclusion in exclusions:
            applies = point.kind in exclusion.kinds and Path(point.file).match(exclusion.file)
            if applies and exclusion.match.search(subject(point, sources)):
                exclusion.points += 1
                return True
        return False

    rtl = {}
    for kind in RTL_KINDS:
        own = [point for point in points if point.kind == kind]
        unhit = [point for point in own if points[point] == 0]
        holes = [point for point in unhit if not excluded(point)]
        hit = len(own) - len(unhit)
        rtl[kind] = {
            "hit": hit,
            "total": hit + len(holes),
            "excluded": len(unhit) - len(holes),
            "holes": list_holes(holes, sources),
        }
    empty = [f"{cross}: {name}" for (cross, name), count in sorted(bins.items()) if count == 0]
    return {
        "version": 1,
        "runs": len(runs),
        "rtl": rtl,
        "functional": {"hit": len(bins) - len(empty), "total": len(bins), "excluded": 0, "holes": empty},
        "exclusions": [
            {"file": each.file, "match": each.match.pattern, "reason": each.reason, "points": each.points}
            for each in exclusions
        ],
    }


def groups(summary: Summary) -> dict[str, Any]:
    return {**summary["rtl"], "functional": summary["functional"]}


def describe(summary: Summary) -> str:
    return "\n".join(
        f"{kind:<11}{group['hit']:>6} of {group['total']:<6} {group['hit'] / max(group['total'], 1):7.2%}"
        f"  {group['excluded']} excluded"
        for kind, group in groups(summary).items()
    )


def missed_targets(summary: Summary) -> list[str]:
    """An exclusion that excuses nothing counts too, so that the list stays true."""
    missed = [
        f"{kind} coverage is below {TARGET_PERCENT[kind]}%; summary.json lists the holes"
        for kind, group in groups(summary).items()
        if group["total"] == 0 or 100 * group["hit"] < TARGET_PERCENT[kind] * group["total"]
    ]
    unused = [each for each in summary["exclusions"] if each["points"] == 0]
    return missed + [
        f"the exclusion of '{each['match']}' in {each['file']} excuses nothing" for each in unused
    ]
