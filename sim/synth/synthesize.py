"""Synthesizes rme_top with Yosys, and writes the figures to report.md.

The steps, all of which run unless some are named:

    cells    area and longest path of each block, on the OSU 0.18 um standard cells
    vectors  the conformance vectors, on the gates of the GPC and the cipher
    faults   the vectors must catch a swapped gate, and the mapping a planted latch
    ecp5     resources on a Lattice ECP5
    route    frequency after place and route, for each block that holds no other and fits

A latch, an SRAM that is not inferred as a memory, a failed vector or a missed fault ends the run with
exit 1. A block that has not changed since the last run is not synthesized again.
"""

import argparse
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import ecp5
import faults
import vectors
from cells import Netlist, map_to_cells
from circuit import Circuit, flatten
from design import SRAM, Module, elaborate
from timing import TimedPath, longest_paths

STEPS = ("cells", "vectors", "faults", "ecp5", "route")
STAGE = "rme_aes_stage"
# The blocks that have vectors: how to run them, and an output that they judge.
VECTORS = {
    "rme_gpc": (vectors.run_gpc, "resolve_syndrome_o"),
    "rme_xts_datapath": (vectors.run_xts, "decrypt_data_o"),
}
Result = TypeVar("Result")


@dataclass
class Row:
    """Blocks of one kind that differ only in a constant, such as a port's number, share a row."""

    block: Module
    instances: list[Module] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)


def table(rows: dict[str, dict[str, str]], first: str) -> str:
    heads = list(dict.fromkeys(head for row in rows.values() for head in row))
    lines = [[first, *heads], ["---", *["---:"] * len(heads)]]
    lines += [[name, *(row.get(head, "") for head in heads)] for name, row in rows.items()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


class Synthesis:
    def __init__(self, out: Path, parameters: list[str], jobs: int, route_luts: int) -> None:
        self.out, self.jobs, self.route_luts = out, jobs, min(route_luts, ecp5.DEVICE_LUTS)
        self.top = elaborate("rme_top_flat", parameters, out)
        self.instances = list(self.top.blocks())
        self.names: dict[Module, str] = {}
        for compact, sbox in enumerate(("table", "compact")):
            for decrypt, way in enumerate(("encrypt", "decrypt")):
                stage = elaborate(STAGE, [f"Decrypt={decrypt}", f"CompactSbox={compact}"], out)
                in_use = [block for block in self.instances if block.resembles(stage)]
                self.names |= dict.fromkeys(in_use or [stage], f"{way}, {sbox} S-box")
        self.rows: dict[str, Row] = {}
        for block in [*self.instances, *self.names]:
            row = self.rows.setdefault(self.title(block), Row(block))
            row.instances = [each for each in self.instances if self.title(each) == self.title(block)]
            row.columns["Count"] = str(len(row.instances))
        self.totals: dict[str, str] = {}
        self.notes: list[str] = []
        self.failed = False

    def title(self, block: Module) -> str:
        if block.kind != STAGE:
            return f"`{block.kind}`"
        if block in self.names:
            return f"AES round: {self.names[block]}"
        return f"AES stage {block.name[-8:]}" if self.instances.count(block) > 2 else "AES first stage"

    def each(self, work: Callable[[Module, Path], Result], blocks: Iterable[Module]) -> dict[Module, Result]:
        distinct = list(dict.fromkeys(blocks))
        with ThreadPoolExecutor(self.jobs) as pool:
            return dict(zip(distinct, pool.map(lambda block: work(block, self.out), distinct), strict=True))

    def add_column(self, head: str, value: Callable[[Module], float], decimals: int = 0) -> None:
        for row in self.rows.values():
            row.columns[head] = f"{value(row.block):,.{decimals}f}"
        self.totals[head] = f"{sum(map(value, self.instances)):,.{decimals}f}"

    def cells(self) -> None:
        for block in self.instances:
            if any(module.kind == SRAM and not module.memory_bits() for module in block.inside()):
                sys.exit(f"an SRAM of {block.kind} was not inferred as a memory")
        netlists = self.each(map_to_cells, [*self.instances, *self.names])
        self.add_column("Area, mm²", lambda block: netlists[block].area() / 1e6, 3)
        self.add_column("Flip-flops", lambda block: netlists[block].flip_flops())
        self.add_column(
            "SRAM bits", lambda block: sum(m.memory_bits() for m in block.inside() if m.is_macro())
        )
        arrays = sum(netlists[block].array_bits for block in self.instances)
        self.notes.append(
            f"No latch. Beside the SRAMs, {arrays:,} bits are inferred as memories and built from cells."
        )
        self.time(netlists)

    def time(self, netlists: dict[Module, Netlist]) -> None:
        seen: Counter[Module] = Counter()

        def repeats(block: Module) -> bool:
            seen[block] += 1
            return block.kind == STAGE and seen[block] > 2

        paths = longest_paths(self.top, flatten(self.top, netlists, repeats), self.out)
        # Alone, a round has neither the choice of its key nor the clock-to-output of the stage before.
        alone = {
            block: longest_paths(block, flatten(block, netlists), self.out)[block] for block in self.names
        }
        for row in self.rows.values():
            ending = [path for block in row.instances for path in paths.get(block, [])]
            row.columns["Path, ns"] = f"{max(path.nanoseconds for path in ending):.2f}" if ending else ""
            if row.block in alone:
                row.columns["Alone, ns"] = f"{alone[row.block][0].nanoseconds:.2f}"
        rounds = [block for block in paths if block.kind == STAGE and self.instances.count(block) > 2]
        one_round = max(paths[block][0].nanoseconds for block in rounds)
        others: list[TimedPath] = [
            path for block, each in paths.items() if block.kind != STAGE for path in each
        ]
        others.sort(key=lambda path: -path.nanoseconds)
        listed = "".join(f"{path.nanoseconds:.2f} ns: {path.start} -> {path.end}\n" for path in others)
        (self.out / "paths.txt").write_text(listed)
        self.notes.append(
            f"The slowest AES round takes {one_round:.2f} ns. The longest path outside AES takes "
            f"{others[0].nanoseconds:.2f} ns, from `{others[0].start}` to `{others[0].end}`; "
            "paths.txt has the rest."
        )

    def gates_of(self, kind: str) -> Circuit:
        block = next(block for block in self.instances if block.kind == kind)
        return flatten(block, self.each(map_to_cells, block.blocks()))

    def vectors(self) -> None:
        for kind, (run, _) in VECTORS.items():
            circuit = self.gates_of(kind)
            tally = run(circuit)
            self.failed |= tally.failed != 0 or tally.passed == 0
            self.notes.append(
                f"Vectors on the {len(circuit.gates):,} cells of `{kind}`: "
                f"{tally.passed} passed, {tally.failed} failed."
            )

    def faults(self) -> None:
        for kind, (run, output) in VECTORS.items():
            tally = run(faults.with_a_gate_swapped(self.gates_of(kind), output))
            self.failed |= tally.failed == 0
            self.notes.append(f"With one gate of `{kind}` swapped, {tally.failed} vectors fail.")
        refused = faults.refused_latches(self.out)
        self.failed |= refused != len(faults.LATCHES)
        self.notes.append(f"Of {len(faults.LATCHES)} planted latches, {refused} are refused.")

    def ecp5(self) -> None:
        rows = {block: self.rows[self.title(block)].block for block in [*self.instances, *self.names]}
        used = self.each(ecp5.map_to_ecp5, rows.values())
        self.add_column("ECP5 LUTs", lambda block: used[rows[block]]["luts"])
        self.add_column("ECP5 registers", lambda block: used[rows[block]]["flip_flops"])
        self.add_column("ECP5 RAMs", lambda block: used[rows[block]]["block_rams"])

    def route(self) -> None:
        leaves = [row for row in self.rows.values() if len(list(row.block.blocks())) == 1]
        used = self.each(ecp5.map_to_ecp5, (row.block for row in leaves))
        fitting = [block for block, cells in used.items() if cells["luts"] <= self.route_luts]
        for block, megahertz in self.each(ecp5.routed_megahertz, fitting).items():
            self.rows[self.title(block)].columns["ECP5 MHz"] = f"{megahertz:.0f}"

    def report(self) -> str:
        rows = {title: row.columns for title, row in self.rows.items()} | {"All of `rme_top`": self.totals}
        return table(rows, "Block") + "".join(f"\n{note}\n" for note in self.notes)


def parameter(text: str) -> str:
    """It goes into a Yosys script, where anything else could be read as a command."""
    if not re.fullmatch(r"[A-Za-z]\w*=[\w']+", text, re.ASCII):
        raise argparse.ArgumentTypeError(f"{text!r} is not a name, '=' and a number")
    return text


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("steps", nargs="*", metavar="STEP")
    parser.add_argument("--out", type=Path, default=Path("build/synth"))
    parser.add_argument(
        "-G", dest="parameters", type=parameter, action="append", default=[], metavar="Name=N"
    )
    parser.add_argument("-j", dest="jobs", type=int, default=os.cpu_count())
    parser.add_argument("--route-luts", type=int, default=12_000, help="the largest block to route")
    arguments = parser.parse_args()
    if unknown := set(arguments.steps) - set(STEPS):
        parser.error(f"no step is called {min(unknown)}; the steps are {', '.join(STEPS)}")
    if arguments.jobs < 1:
        parser.error("-j needs at least 1")
    arguments.out.mkdir(parents=True, exist_ok=True)
    synthesis = Synthesis(arguments.out.resolve(), arguments.parameters, arguments.jobs, arguments.route_luts)
    for step in STEPS:
        if step in (arguments.steps or STEPS):
            getattr(synthesis, step)()
            (arguments.out / "report.md").write_text(synthesis.report())
    print(synthesis.report())
    return int(synthesis.failed)


if __name__ == "__main__":
    sys.exit(main())
