"""Maps a block to the OSU 0.18 um standard cells, and reads the result back as gates."""

import hashlib
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from design import Module, yosys

LIBERTY = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")
FLIP_FLOPS = ("DFFPOSX1", "DFFSR")
CONSTRAINTS = "set_driving_cell BUFX2\nset_load 0.02\n"
MAPPING = "&get -n; &st; &b; &nf -R 5 -C 8; &put; topo; buffer -p -N 8; upsize -I 5; dnsize -I 3"
SCRIPT = """read_rtlil block.il; hierarchy -top {top}; proc; flatten; opt_expr; opt_clean;
select -assert-none t:$dlatch t:$adlatch t:$dlatchsr t:$sr;
opt -nodffe -nosdff -fast; wreduce; peepopt; alumacc; opt -fast; memory -nomap -nordff; check -assert;
tee -o memories.txt dump t:$mem_v2;
memory_map; opt -fast -mux_undef; \
techmap -map +/choices/kogge-stone.v -map +/techmap.v; opt_expr -mux_undef -undriven;
dfflibmap -liberty cells.lib; setundef -zero; opt_clean;
abc -liberty cells.lib -constr abc.constraints -script abc.script; opt_clean;
write_blif -gates -conn -impltf -cname cells.blif"""


@dataclass(frozen=True)
class CellType:
    area: float
    output: str
    inputs: tuple[str, ...]
    # A Python expression of the inputs, bit by bit.
    function: str


@dataclass(frozen=True)
class Instance:
    kind: str
    name: str
    pins: dict[str, str]


@dataclass(frozen=True)
class Netlist:
    instances: list[Instance]
    # (driver, another name for it)
    aliases: list[tuple[str, str]]
    # Bits in arrays that Yosys inferred as memories and then built from flip-flops.
    array_bits: int

    def cells(self) -> list[Instance]:
        return [instance for instance in self.instances if instance.kind in library()]

    def area(self) -> float:
        return sum(library()[cell.kind].area for cell in self.cells())

    def flip_flops(self) -> int:
        return sum(cell.kind in FLIP_FLOPS for cell in self.instances)


@cache
def library() -> dict[str, CellType]:
    types = {}
    for name, text in re.findall(r"cell \((\w+)\)(.*?)(?=cell \(|\Z)", LIBERTY.read_text(), re.DOTALL):
        pins = dict(re.findall(r"pin\((\w+)\)\s*{\s*direction : (\w+)", text))
        outputs = [pin for pin, direction in pins.items() if direction == "output"]
        if len(outputs) == 1:
            function = re.findall(r'\sfunction : "(.*?)"', text)[0].replace(" + ", "+")
            types[name] = CellType(
                area=float(re.findall(r"area : ([\d.]+)", text)[0]),
                output=outputs[0],
                inputs=tuple(pin for pin, direction in pins.items() if direction == "input"),
                function=function.translate(str.maketrans(" +!", "&|~")),
            )
    return types


def made_once(folder: Path, files: dict[str, str], make: Callable[[Path], object]) -> Path:
    """Runs `make` in a folder that holds `files`, unless it has already finished with the same ones."""
    digest = hashlib.sha256("".join(files.values()).encode()).hexdigest()
    stamp = folder / "done"
    if not stamp.exists() or stamp.read_text() != digest:
        print(f"making {folder}", file=sys.stderr, flush=True)
        folder.mkdir(parents=True, exist_ok=True)
        stamp.unlink(missing_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text)
        make(folder)
        stamp.write_text(digest)
    return folder


def map_to_cells(block: Module, out: Path) -> Netlist:
    files = {
        "block.il": block.rtlil(with_macros=False),
        "cells.lib": LIBERTY.read_text(),
        "abc.constraints": CONSTRAINTS,
        "abc.script": MAPPING,
        "cells.ys": SCRIPT.format(top=block.name),
    }
    folder = made_once(
        out / "cells" / block.name, files, lambda at: yosys("script cells.ys", at / "yosys.log")
    )
    memories = (folder / "memories.txt").read_text().split("cell $mem_v2")[1:]
    shapes = [{key: int(n) for key, n in re.findall(r"parameter \\(\w+) (\d+)\n", text)} for text in memories]
    netlist = Netlist([], [], sum(shape["SIZE"] * shape["WIDTH"] for shape in shapes if shape["WR_PORTS"]))
    kind, pins = "", dict[str, str]()
    for line in (folder / "cells.blif").read_text().partition("\n.end")[0].splitlines():
        match line.split():
            case [".gate" | ".subckt", kind, *connections]:
                pins = dict(connection.split("=", 1) for connection in connections)
            case [".cname", name]:
                netlist.instances.append(Instance(kind, name, pins))
            case [".conn", driver, alias]:
                netlist.aliases.append((driver, alias))
            case [".names" | ".latch", *_]:
                sys.exit(f"{folder}: logic was left unmapped: {line}")
    return netlist
