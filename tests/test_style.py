"""Functions stay small enough to follow."""

import ast
from pathlib import Path

import fastcombss

MOST_DECISIONS = 15
BRANCHES = (ast.If, ast.IfExp, ast.For, ast.While, ast.ExceptHandler, ast.match_case)


def decisions(function):
    """Branches, loops, handlers, `and`, `or` and comprehension clauses, with inner functions'."""
    count = 0
    for node in ast.walk(function):
        if isinstance(node, ast.BoolOp):
            count += len(node.values) - 1
        elif isinstance(node, ast.comprehension):
            count += 1 + len(node.ifs)
        else:
            count += isinstance(node, BRANCHES)
    return count


def is_kernel(function):
    return any(ast.unparse(each).partition("(")[0] == "kernel" for each in function.decorator_list)


def test_each_kind_of_decision_counts():
    source = """
def f(a):
    for b in a:
        while b and a and f:
            try:
                b = [c for c in a if c] if a else None
            except ValueError:
                if a or b:
                    break
"""
    assert decisions(ast.parse(source)) == 10


def test_only_kernels_have_many_decisions():
    package = Path(fastcombss.__file__).parent
    crowded = [
        f"{file.relative_to(package)}: {node.name} has {decisions(node)}"
        for file in sorted(package.rglob("*.py"))
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.FunctionDef)
        and not is_kernel(node)
        and decisions(node) > MOST_DECISIONS
    ]
    assert not crowded, "\n".join(crowded)
