"""Simulates a circuit's gates on many tests at once.

A net is an integer with a bit for each test, so one pass over half a million gates serves every
vector. Compiling a netlist of that size, or running the vectors one by one, would take far longer.
"""

import random
from collections.abc import Callable, Sequence

from cells import FLIP_FLOPS, library
from circuit import FALSE, TRUE, Circuit, Gate


def in_order(circuit: Circuit) -> list[Gate]:
    """The combinational gates, each after those that drive it."""
    pending = {gate.output: gate for gate in circuit.gates if gate.kind not in FLIP_FLOPS}
    ordered = []

    def visit(net: int) -> None:
        gate = pending.pop(net)
        for source in gate.inputs:
            if source in pending:
                visit(source)
        ordered.append(gate)

    for net in list(pending):
        if net in pending:
            visit(net)
    return ordered


def operation(kind: str) -> Callable[[list[int], tuple[int, ...]], int]:
    cell = library()[kind]
    operands = {ord(pin): f"v[n[{index}]]" for index, pin in enumerate(cell.inputs)}
    made: Callable[[list[int], tuple[int, ...]], int] = eval(
        f"lambda v, n: {cell.function.translate(operands)}"
    )
    return made


class Simulator:
    """Registers start at random values, with every input low, and are then reset."""

    def __init__(self, circuit: Circuit, tests: int) -> None:
        self.circuit = circuit
        self.tests = tests
        self.values = [0] * circuit.nets
        self.values[FALSE], self.values[TRUE] = 0, -1
        gates = in_order(circuit)
        operations = {kind: operation(kind) for kind in {gate.kind for gate in gates}}
        self.steps = [(gate.output, operations[gate.kind], gate.inputs) for gate in gates]
        self.registers = []
        noise = random.Random(1)
        for gate in circuit.gates:
            if gate.kind in FLIP_FLOPS:
                pins = dict(zip(library()[gate.kind].inputs, gate.inputs, strict=True))
                self.registers.append((gate.output, pins["D"], pins.get("R", TRUE), pins.get("S", TRUE)))
                self.values[gate.output] = noise.getrandbits(tests)
        self.settle()
        self.clock()
        self.drive(rst_ni=1)

    def drive(self, **ports: int | Sequence[int]) -> None:
        """Takes one value for all tests, or one for each."""
        for port, value in ports.items():
            nets = self.circuit.inputs[port]
            if isinstance(value, int):
                columns = [-(value >> bit & 1) for bit in range(len(nets))]
            else:
                rows = [f"{each:0{len(nets)}b}" for each in reversed(value)]
                columns = [int("".join(column), 2) for column in zip(*rows, strict=True)][::-1]
            for net, column in zip(nets, columns, strict=True):
                self.values[net] = column

    def read(self, port: str) -> list[int]:
        every = (1 << self.tests) - 1
        columns = [
            f"{self.values[net] & every:0{self.tests}b}" for net in reversed(self.circuit.outputs[port])
        ]
        return [int("".join(row), 2) for row in zip(*columns, strict=True)][::-1]

    def settle(self) -> None:
        values = self.values
        for output, function, inputs in self.steps:
            values[output] = function(values, inputs)

    def clock(self) -> None:
        values = self.values
        for net, value in [(q, (values[d] | ~values[s]) & values[r]) for q, d, r, s in self.registers]:
            values[net] = value
