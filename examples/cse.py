"""Common-subexpression elimination within basic blocks, with a bug for katval to find.

It reads Bril JSON on standard input and prints Bril JSON. With --mended it is correct.
"""

import json
import sys
from typing import Any

Instr = dict[str, Any]
Expression = tuple[str, ...]

PURE = {"add", "sub", "mul", "div", "eq", "lt", "le", "gt", "ge", "not", "and", "or"}
MENDED = "--mended" in sys.argv


def eliminate(instrs: list[Instr]) -> None:
    holder: dict[Expression, str] = {}  # The variable that holds each expression's value.
    for instr in instrs:
        if "label" in instr:
            holder = {}
        if "dest" not in instr:
            continue
        dest, args = instr["dest"], instr.get("args", [])
        expression = (instr["op"], *args)
        if expression in holder:
            instr.update(op="id", args=[holder[expression]])

        # Writing `dest` spoils what it held, and every expression that reads it.
        holder = {e: var for e, var in holder.items() if var != dest and dest not in e[1:]}

        # The bug: after `i = add i one`, `i` does not hold the value of `add i one`.
        if expression[0] in PURE and not (MENDED and dest in args):
            holder[expression] = dest


program = json.load(sys.stdin)
for function in program["functions"]:
    eliminate(function["instrs"])
json.dump(program, sys.stdout)
