"""Times a whole circuit with OpenSTA, so that paths across blocks count in full."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from cells import FLIP_FLOPS, LIBERTY, library, made_once
from circuit import FALSE, TRUE, Circuit
from design import Module, run_tool

PERIOD_NS = 100
SCRIPT = f"""read_liberty {LIBERTY}
read_verilog circuit.v
link_design circuit
create_clock -name clock -period {PERIOD_NS} clk_i
set_input_delay 0 -clock clock [get_ports i*]
set_driving_cell -lib_cell BUFX2 [get_ports i*]
foreach end [find_timing_paths -group_count 1000000 -endpoint_count 1] {{
  puts "path [get_full_name [get_property $end startpoint]] [get_full_name [[$end vertex] pin]] [$end slack]"
}}
exit
"""


@dataclass(frozen=True)
class TimedPath:
    """From a clock edge or an input to a register's setup, or to an output."""

    nanoseconds: float
    start: str
    end: str


def as_verilog(circuit: Circuit) -> tuple[str, dict[str, str]]:
    """Also says what each startpoint and endpoint is called in the RTL. Outputs end in registers."""
    names = {f"i{net}": port for port, nets in circuit.inputs.items() for net in nets}
    wires = {int(name[1:]): name for name in names} | {circuit.inputs["clk_i"][0]: "clk_i"}
    lines = [f"module circuit({', '.join(wires.values())});", *(f"input {name};" for name in wires.values())]
    wires |= {FALSE: "1'b0", TRUE: "1'b1"}
    for index, gate in enumerate(circuit.gates):
        cell = library()[gate.kind]
        pins = dict(zip((cell.output, *cell.inputs), (gate.output, *gate.inputs), strict=True))
        if gate.kind in FLIP_FLOPS:
            names[f"g{index}"] = f"{gate.block.kind} {gate.name}"
            # Reset is asynchronous, and its tree is the integrator's.
            pins = {pin: TRUE if pin in ("R", "S") else net for pin, net in pins.items()}
        connections = ", ".join(f".{pin}({wires.get(net) or f'n{net}'})" for pin, net in pins.items())
        lines.append(f"{gate.kind} g{index} ({connections});")
    for port, nets in circuit.outputs.items():
        for net in nets:
            if f"o{net}" not in names:
                names[f"o{net}"] = port
                lines.append(f"DFFPOSX1 o{net} (.CLK(clk_i), .D({wires.get(net) or f'n{net}'}));")
    return "\n".join([*lines, "endmodule\n"]), names


def longest_paths(top: Module, circuit: Circuit, out: Path) -> dict[Module, list[TimedPath]]:
    """The longest path into each register, longest first, by the block in which it ends."""
    verilog, names = as_verilog(circuit)
    folder = made_once(
        out / "timing" / top.name,
        {"circuit.v": verilog, "timing.tcl": SCRIPT},
        lambda at: run_tool(["sta", "-no_splash", "-exit", "timing.tcl"], at / "sta.log"),
    )
    paths: dict[Module, dict[str, TimedPath]] = defaultdict(dict)
    found = re.findall(r"^path (\w+)\S* (\w+)\S* (\S+)$", (folder / "sta.log").read_text(), re.MULTILINE)
    for start, end, slack in sorted(found, key=lambda path: float(path[2])):
        block = circuit.gates[int(end[1:])].block if end.startswith("g") else top
        register = re.sub(r"(\[\d+\])+$", "", names[end])
        paths[block].setdefault(register, TimedPath(PERIOD_NS - 1e9 * float(slack), names[start], names[end]))
    if not paths:
        raise SystemExit(f"OpenSTA found no path; see {folder / 'sta.log'}")
    return {block: list(each.values()) for block, each in paths.items()}
