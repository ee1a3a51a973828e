"""Finds every place in the RTL where a small fault fits, picks some, and plants them all at once.

The planted RTL behaves as the original unless the environment variable RMESIM_MUTANT holds a
mutant's number, so it is built once for all of them.
"""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyslang import ast, driver  # type: ignore[import-not-found, unused-ignore]

LEAST_A_FILE = 2

# Each file gets this on its first line, as a bench may read any of them first.
PREAMBLE = (
    "/* verilator lint_off WIDTH */ /* verilator lint_off UNOPTFLAT */ /* verilator lint_off LATCH */ "
    "/* verilator lint_off UNSIGNED */ /* verilator lint_off CMPCONST */ "
    "`ifndef RME_MUTANT `define RME_MUTANT\n"
    "package mutant; int unsigned live = "
    '$c32("(std::getenv(\\"RMESIM_MUTANT\\") ? std::atoi(std::getenv(\\"RMESIM_MUTANT\\")) : 0)"); '
    "endpackage `endif\n"
    '`line 1 "{file}" 0\n'
)

SWAPS = {
    "Equality": "!=",
    "Inequality": "==",
    "LessThan": "<=",
    "LessThanEqual": "<",
    "GreaterThan": ">=",
    "GreaterThanEqual": ">",
    "Add": "-",
    "Subtract": "+",
    "BinaryAnd": "|",
    "BinaryOr": "&",
    "BinaryXor": "|",
    "LogicalShiftLeft": ">>",
    "LogicalShiftRight": "<<",
}


@dataclass(frozen=True, order=True)
class Fault:
    file: str
    start: int
    end: int
    # An expression in place of the original one, or nothing in place of a statement.
    replacement: str
    original: str
    line: int

    def overlaps(self, other: "Fault") -> bool:
        return self.file == other.file and self.start < other.end and other.start < self.end

    def change(self) -> str:
        return f"{one_line(self.original)}  =>  {one_line(self.replacement) or '(left out)'}"


@dataclass(frozen=True)
class Mutant:
    # A digest of the file's name and the change, so that it outlives edits elsewhere in the file.
    name: str
    fault: Fault

    def number(self) -> int:
        return int(self.name, 16)


def one_line(text: str) -> str:
    return " ".join(re.sub(r"//[^\n]*", "", text).split())


class Finder:
    """Collects the faults of one elaboration of the design."""

    def __init__(self, root: Path, parameters: dict[str, int]) -> None:
        self.root = root
        self.driver: Any = driver.Driver()
        self.driver.addStandardArgs()
        files = " ".join(f'"{root / name}"' for name in (root / "rtl/rmesim.f").read_text().split())
        settings = " ".join(f"-G {name}={value}" for name, value in parameters.items())
        command = f'slang -DSYNTHESIS -I "{root}/rtl/common" --top rme_top_flat {settings} {files}'
        driver_ran = self.driver.parseCommandLine(command) and self.driver.processOptions()
        if not (driver_ran and self.driver.parseAllSources()):
            raise SystemExit("rtl/rmesim.f: slang cannot read these files")
        self.compilation = self.driver.createCompilation()
        if any(diagnostic.isError() for diagnostic in self.compilation.getAllDiagnostics()):
            self.driver.reportCompilation(self.compilation, False)
            raise SystemExit(f"the RTL does not elaborate with {parameters}")
        self.faults: set[Fault] = set()
        # Text that has to stay constant: loop headers, and functions that compute parameters.
        self.fixed: set[Fault] = set()
        self.compilation.getRoot().visit(self.visit)

    def span(self, node: Any, replacement: str = "") -> Fault | None:
        """Nothing for a node that has no text of its own, such as one from a macro."""
        sources = self.driver.sourceManager
        start, end = node.sourceRange.start, node.sourceRange.end
        if not (sources.isFileLoc(start) and sources.isFileLoc(end)):
            return None
        path = Path(sources.getFullPath(start.buffer))
        text = path.read_bytes()[start.offset : end.offset].decode()
        file = path.relative_to(self.root).as_posix()
        return Fault(file, start.offset, end.offset, replacement, text, sources.getLineNumber(start))

    def text(self, node: Any) -> str:
        found = self.span(node)
        return found.original if found else ""

    def varies(self, expression: Any) -> bool:
        context = ast.EvalContext(self.compilation.getRoot())
        return bool(expression.type.isIntegral) and not expression.eval(context)

    def fix(self, node: Any) -> None:
        if node is not None and (found := self.span(node)):
            self.fixed.add(found)

    def fix_calls(self, node: Any) -> None:
        if isinstance(node, ast.CallExpression) and not node.isSystemCall:
            function: Any = node.subroutine
            self.fix(function.syntax)
            function.body.visit(self.fix_calls)

    def visit(self, node: Any) -> Any:
        if isinstance(node, ast.GenerateBlockSymbol) and node.isUninstantiated:
            return ast.VisitAction.Skip
        if isinstance(node, ast.ParameterSymbol):
            if node.initializer is not None:
                node.initializer.visit(self.fix_calls)
            return ast.VisitAction.Skip
        if isinstance(node, ast.ForLoopStatement):
            for part in [node.stopExpr, *node.steps, *(count.initializer for count in node.loopVars)]:
                self.fix(part)
        for target, replacement in self.changes(node):
            if found := self.span(target, replacement):
                self.faults.add(found)
        return ast.VisitAction.Advance

    def changes(self, node: Any) -> Iterator[tuple[Any, str]]:
        if isinstance(node, ast.ConditionalStatement | ast.ConditionalExpression):
            condition = node.conditions[0].expr
            if self.varies(condition):
                yield from ((condition, "1'b0"), (condition, "1'b1"))
        elif isinstance(node, ast.ExpressionStatement):
            if isinstance(node.expr, ast.AssignmentExpression) and node.expr.isNonBlocking:
                yield node, ""
        elif isinstance(node, ast.AssignmentExpression):
            value: Any = node.right
            plain = not (node.isLValueArg or node.isCompound or node.left.type.isEnum)
            if plain and self.varies(value) and not self.text(value).startswith(("'{", "{<<")):
                yield value, f"({self.text(value)}) ^ 1'b1"
        elif isinstance(node, ast.UnaryExpression) and self.varies(node):
            if node.op.name in ("LogicalNot", "BitwiseNot"):
                yield node, self.text(node.operand)
        elif isinstance(node, ast.BinaryExpression) and node.syntax is not None and self.varies(node):
            left, right = self.text(node.left), self.text(node.right)
            if node.op.name in ("LogicalAnd", "LogicalOr"):
                yield from ((node, left), (node, right))
            elif node.op.name in SWAPS:
                yield node, f"({left}) {SWAPS[node.op.name]} ({right})"


def all_mutants(root: Path, elaborations: list[dict[str, int]]) -> list[Mutant]:
    finders = [Finder(root, parameters) for parameters in elaborations]
    fixed = {span for finder in finders for span in finder.fixed}
    repeats: Counter[str] = Counter()
    mutants = []
    for fault in sorted({fault for finder in finders for fault in finder.faults}):
        if not any(fault.overlaps(span) for span in fixed):
            identity = f"{fault.file} {''.join(fault.change().split())}"
            repeats[identity] += 1
            digest = hashlib.sha256(f"{identity} {repeats[identity]}".encode()).hexdigest()
            mutants.append(Mutant(digest[:7], fault))
    return mutants


def choose(mutants: list[Mutant], count: int) -> list[Mutant]:
    """The lowest digests of each file, then the lowest of all, leaving out any that overlap."""
    chosen: list[Mutant] = []
    in_file: Counter[str] = Counter()
    for most_a_file in (LEAST_A_FILE, count):
        for mutant in sorted(mutants, key=Mutant.number):
            fault = mutant.fault
            wanted = len(chosen) < count and in_file[fault.file] < most_a_file
            if wanted and not any(
                fault.overlaps(other.fault) or mutant.name == other.name for other in chosen
            ):
                chosen.append(mutant)
                in_file[fault.file] += 1
    return sorted(chosen, key=lambda mutant: mutant.fault)


def planted(file: str, source: bytes, mutants: list[Mutant]) -> bytes:
    """The file's text with its mutants in it. Every line keeps its number."""
    for mutant in sorted(mutants, key=lambda mutant: mutant.fault, reverse=True):
        fault = mutant.fault
        if fault.file == file:
            live = f"mutant::live == 32'h{mutant.name}"
            if fault.replacement:
                text = f"({live} ? ({one_line(fault.replacement)}) : ({fault.original}))"
            else:
                text = f"begin if (!({live})) {fault.original} end"
            source = source[: fault.start] + text.encode() + source[fault.end :]
    return PREAMBLE.format(file=file).encode() + source
