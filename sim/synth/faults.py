"""Plants a fault for each check of the flow, to show that the check can fail."""

from dataclasses import replace
from pathlib import Path

from cells import map_to_cells
from circuit import Circuit
from design import elaborate

LATCH_BLOCK = "rme_tlbi_unit"
# By what Yosys must say of it. A missing default is read as a loop, and only always_latch as a latch cell.
LATCHES = {
    "found logic loop": ("    reached = '0;\n", ""),
    "selection is not empty: t:$dlatch": (
        "always_ff @(posedge clk_i) begin\n    if (tlbi_valid_i) range_o <= range;",
        "always_latch begin\n    if (tlbi_valid_i) range_o = range;",
    ),
}


def with_a_gate_swapped(circuit: Circuit, output: str) -> Circuit:
    """The NAND nearest to the output becomes a NOR."""
    drivers = {gate.output: index for index, gate in enumerate(circuit.gates)}
    nets = list(circuit.outputs[output])
    seen = set(nets)
    for net in nets:
        if net in drivers:
            gate = circuit.gates[drivers[net]]
            if gate.kind == "NAND2X1":
                gates = list(circuit.gates)
                gates[drivers[net]] = replace(gate, kind="NOR2X1")
                return replace(circuit, gates=gates)
            nets += [source for source in gate.inputs if source not in seen]
            seen.update(gate.inputs)
    raise SystemExit(f"no NAND gate leads to {output}")


def refused_latches(out: Path) -> int:
    folder = out / "planted"
    folder.mkdir(exist_ok=True)
    refused = 0
    for complaint, edit in LATCHES.items():
        block = elaborate(LATCH_BLOCK, [], folder, edit)
        try:
            map_to_cells(block, folder)
        except SystemExit:
            refused += complaint in (folder / "cells" / block.name / "yosys.log").read_text()
    return refused
