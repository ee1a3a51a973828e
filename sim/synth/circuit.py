"""Joins the netlists of a block and of those below it into one list of gates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from cells import Netlist, library
from design import Module

FALSE, TRUE = 0, 1


@dataclass(slots=True)
class Gate:
    kind: str
    block: Module
    # What its block calls its output.
    name: str
    output: int
    inputs: tuple[int, ...]


@dataclass
class Circuit:
    gates: list[Gate] = field(default_factory=list)
    nets: int = 2
    # Least significant bit first.
    inputs: dict[str, list[int]] = field(default_factory=dict)
    outputs: dict[str, list[int]] = field(default_factory=dict)


def bit_names(port: str, width: int) -> list[str]:
    return [port] if width == 1 else [f"{port}[{bit}]" for bit in range(width)]


def flatten(
    top: Module, netlists: Mapping[Module, Netlist], cut: Callable[[Module], bool] = lambda _: False
) -> Circuit:
    """An SRAM macro, or an instance that `cut` picks, becomes a register on each of its pins."""
    circuit = Circuit()
    same_as: dict[int, int] = {}

    def root(net: int) -> int:
        while net in same_as:
            net = same_as[net]
        return net

    def join(first: int, second: int) -> None:
        low, high = sorted((root(first), root(second)))
        if low != high:
            same_as[high] = low

    def add(block: Module, names: dict[str, int]) -> None:
        def net(name: str) -> int:
            if name not in names:
                names[name] = circuit.nets
                circuit.nets += 1
            return names[name]

        names.update({"$false": FALSE, "$undef": FALSE, "$true": TRUE})
        children = {module.name: module for module in block.inside()}
        for instance in netlists[block].instances:
            pins = instance.pins
            if cell := library().get(instance.kind):
                name = pins[cell.output]
                inputs = tuple(net(pins[pin]) for pin in cell.inputs)
                circuit.gates.append(Gate(instance.kind, block, name, net(name), inputs))
            elif (child := children[instance.kind]).is_macro() or cut(child):
                outputs, clock = child.ports("output"), net(pins["clk_i"])
                for pin, wire in pins.items():
                    name = f"{instance.name}.{pin}"
                    q, d = (net(wire), FALSE) if pin.partition("[")[0] in outputs else (net(name), net(wire))
                    circuit.gates.append(
                        Gate("DFFPOSX1", block, name, q, (clock, FALSE if d == clock else d))
                    )
            else:
                add(child, {pin: net(wire) for pin, wire in pins.items()})
        for driver, alias in netlists[block].aliases:
            join(net(driver), net(alias))

    pins: dict[str, int] = {}
    add(top, pins)
    for gate in circuit.gates:
        gate.output = root(gate.output)
        gate.inputs = tuple(map(root, gate.inputs))
    for direction, ports in (("input", circuit.inputs), ("output", circuit.outputs)):
        for port, width in top.ports(direction).items():
            ports[port] = [root(pins.get(name, circuit.nets)) for name in bit_names(port, width)]
    # The last net stands for every input that nothing reads.
    circuit.nets += 1
    return circuit
