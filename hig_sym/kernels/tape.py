"""A graph flattened into instructions on the rows of a workspace."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import HIGHER, OPERATIONS
from hig_sym.jit import Ints, Ints2D, entry, jit

# An instruction is (code, result row, up to three operand rows). Leaves have the codes after these.
NAMES = tuple(OPERATIONS)
ARITIES = np.array([OPERATIONS[name].arity for name in NAMES] + [0] * 4, dtype=np.int32)
_CODES = {name: code for code, name in enumerate((*NAMES, "variable", "parameter", "number", "pi"))}
# These stay in a graph after `reading/meaning.py` has replaced them, so their operands must be counted.
_CODES |= {"kleene_and": _CODES["both"], "kleene_or": _CODES["either"]}
_COPY, _MUL, _SCALE = _CODES["copy"], _CODES["mul"], _CODES["scale"]

# What the scheduler notes of each node.
_FIRST_OPERAND, _VARIES, _LAST_USER, _FREE_ROWS = range(4)
_UNUSED, _KEPT = -1, 2**31 - 1


class Tape(NamedTuple):
    prologue: Ints2D  # computes the constants, once
    body: Ints2D
    rows: Ints  # each node's row, or -1
    height: int  # the number of rows
    may_be_higher: bool  # whether its graph has any of the higher functions


class FlatGraph:
    """A graph's present nodes as arrays, from which any number of tapes can be cut."""

    def __init__(self, graph: Graph) -> None:
        self.size = len(graph)
        self._has_higher = not HIGHER.keys().isdisjoint(graph.ops)
        self._codes = np.fromiter(map(_CODES.__getitem__, graph.ops), np.int32, self.size)
        self._operands = np.fromiter(chain.from_iterable(graph.operands), np.int32)

    def tape(self, inputs: Sequence[Node], outputs: Sequence[Node]) -> Tape:
        instructions = np.empty((self.size + len(outputs), 5), np.int32)
        rows, notes = np.empty(self.size, np.int32), np.empty((4, self.size), np.int32)
        ends = np.array([*inputs, *outputs], np.int32)
        split, length, height = _schedule(
            self._codes, self._operands, ends, len(inputs), notes, rows, instructions
        )
        return Tape(instructions[:split], instructions[split:length], rows, height, self._has_higher)


@entry
def _schedule(
    codes: Ints, operands: Ints, ends: Ints, inputs: int, notes: Ints2D, rows: Ints, instructions: Ints2D
) -> tuple[int, int, int]:
    """Write the instructions that the outputs need. Returns where prologue and body end, and the height."""
    _find_users(codes, operands, ends, inputs, notes)
    for node in range(len(codes)):
        rows[node] = -1
    for row in range(len(ends)):
        if rows[ends[row]] < 0:
            rows[ends[row]] = row

    length = split = free = 0
    height = len(ends)
    for varies in range(2):
        split = length
        for node in range(len(codes)):
            if notes[_LAST_USER, node] == _UNUSED or notes[_VARIES, node] != varies:
                continue
            if rows[node] < 0 and free > 0:
                free -= 1
                rows[node] = notes[_FREE_ROWS, free]
            elif rows[node] < 0:
                rows[node], height = height, height + 1
            for k in range(ARITIES[codes[node]]):
                operand = operands[notes[_FIRST_OPERAND, node] + k]
                instructions[length, 2 + k] = rows[operand]
                # Reusing rows keeps the workspace in the processor's cache. Constants keep theirs.
                if notes[_VARIES, operand] and notes[_LAST_USER, operand] == node:
                    notes[_LAST_USER, operand] = _KEPT
                    notes[_FREE_ROWS, free] = rows[operand]
                    free += 1
            if ARITIES[codes[node]] > 0:
                length = _finish(instructions, length, codes[node], rows[node])
            if codes[node] == _MUL:
                first = notes[_FIRST_OPERAND, node]
                left, right = operands[first], operands[first + 1]
                _prefer_scaling(instructions, length - 1, notes[_VARIES, left], notes[_VARIES, right])
        # An output that is also an input or another output has its value in another row.
        for row in range(inputs, len(ends)):
            if rows[ends[row]] != row and notes[_VARIES, ends[row]] == varies:
                instructions[length, 2] = rows[ends[row]]
                length = _finish(instructions, length, _COPY, row)
    return split, length, height


@jit
def _finish(instructions: Ints2D, at: int, code: int, row: int) -> int:
    instructions[at, 0], instructions[at, 1] = code, row
    for k in range(ARITIES[code], 3):
        instructions[at, 2 + k] = 0
    return at + 1


@jit
def _prefer_scaling(instructions: Ints2D, at: int, left_varies: int, right_varies: int) -> None:
    """A product with a constant has a cheaper form, which takes the constant first."""
    if left_varies != right_varies:
        instructions[at, 0] = _SCALE
        if left_varies:
            instructions[at, 2], instructions[at, 3] = instructions[at, 3], instructions[at, 2]


@jit
def _find_users(codes: Ints, operands: Ints, ends: Ints, inputs: int, notes: Ints2D) -> None:
    for node in range(len(codes)):
        notes[_VARIES, node], notes[_LAST_USER, node] = 0, _UNUSED
    for row in range(len(ends)):
        notes[_LAST_USER, ends[row]] = _KEPT
        notes[_VARIES, ends[row]] |= row < inputs
    start = 0
    for node in range(len(codes)):
        notes[_FIRST_OPERAND, node] = start
        for _ in range(ARITIES[codes[node]]):
            notes[_VARIES, node] |= notes[_VARIES, operands[start]]
            start += 1
    for node in range(len(codes) - 1, -1, -1):
        if notes[_LAST_USER, node] != _UNUSED:
            for k in range(ARITIES[codes[node]]):
                operand = operands[notes[_FIRST_OPERAND, node] + k]
                if notes[_LAST_USER, operand] == _UNUSED:
                    notes[_LAST_USER, operand] = node
