"""Changes of spelling. Each leaves a program that computes the same values, to the last bit."""
# mypy: disable-error-code="import-untyped"

from collections.abc import Callable
from copy import deepcopy

from pycparser import c_ast as c

from .syntax import (
    JUMPS,
    Unit,
    blocks,
    callee,
    declarator,
    declare,
    expression,
    is_variable,
    named_type,
    rewrite,
    root,
    statements,
    substitute,
    target,
    walk,
)

MIRRORED = {"+": "+", "*": "*", "==": "==", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}
ARITHMETIC = ("+", "-", "*", "/", "%", "<<", ">>", "&", "|", "^")
LOOPS = (c.For, c.While, c.DoWhile)


def names(node: c.Node, among: dict[str, c.Decl]) -> list[str]:
    return list(dict.fromkeys(own.name for own in walk(node) if isinstance(own, c.ID) and own.name in among))


def writes(node: c.Node) -> bool:
    return any(target(own) and own.op != "&" for own in walk(node))


def is_scalar(variable: c.Decl) -> bool:
    """Whether it is a number of a type that the case has not defined."""
    words = getattr(variable.type.type, "names", None) if isinstance(variable.type, c.TypeDecl) else None
    basic = ("char", "short", "int", "long", "unsigned", "float", "double", "bool")
    return words is not None and (words[-1] in basic or words[-1].endswith(("8_t", "16_t", "32_t", "64_t")))


def temporaries(unit: Unit) -> None:
    """Each operation and each element that is read gets a variable of its own."""
    variables = unit.variables()

    def hoist(node: c.Node, before: list[c.Node], is_whole: bool = False) -> c.Node:
        if isinstance(node, c.TernaryOp):
            node.cond = hoist(node.cond, before)
        elif isinstance(node, c.BinaryOp) and node.op in ("&&", "||"):
            node.left = hoist(node.left, before)
        elif isinstance(node, c.ArrayRef):
            node.subscript = hoist(node.subscript, before)
        elif isinstance(node, c.FuncCall) and node.args:
            rewrite(node.args, lambda argument: hoist(argument, before))
        elif isinstance(node, c.BinaryOp | c.Cast) or isinstance(node, c.UnaryOp) and node.op in ("-", "!", "~"):
            rewrite(node, lambda operand: hoist(operand, before))
        is_operation = isinstance(node, c.BinaryOp) and node.op in ARITHMETIC or isinstance(node, c.ArrayRef)
        if is_whole or not (is_operation and names(node, variables) or isinstance(node, c.FuncCall)):
            return node
        before.append(declare(unit.fresh("t"), named_type("__auto_type"), node))
        variables[before[-1].name] = before[-1]
        return c.ID(before[-1].name)

    slots = {c.Assignment: "rvalue", c.Decl: "init", c.Return: "expr", c.If: "cond"}
    for function in unit.functions():
        for block in (getattr(node, "block_items", None) or [] for node in list(walk(function))):
            old, block[:] = list(block), []
            for statement in old:
                value = getattr(statement, slot := slots.get(type(statement), ""), None)
                if value and not writes(value) and not getattr(statement, "storage", None):
                    setattr(statement, slot, hoist(value, block, isinstance(statement, c.Decl)))
                elif isinstance(statement, c.FuncCall) and not writes(statement):
                    hoist(statement, block, is_whole=True)
                block.append(statement)


def helpers(unit: Unit) -> None:
    """Each computed value, each `if` and each inner loop becomes a function. It gets pointers to what it writes."""
    variables = unit.variables()

    def outline(function: c.FuncDef, part: c.Node, result: c.Node | None) -> c.Node:
        own = {node.name for node in walk(part) if is_variable(node)}
        outer = {node.name: node for node in walk(function) if is_variable(node) and node.name not in own}
        used = [outer[name] for name in names(part, outer)]
        is_local_type = (isinstance(n, c.Struct | c.Union | c.Enum | c.Typedef) for v in used for n in walk(v.type))
        if not used or any(is_local_type) or any("volatile" in declarator(one).quals for one in used):
            return part
        written = {root(place) for node in walk(part) if (place := target(node))}
        parameters, arguments, texts = [], [], {}
        for variable in used:
            ty, name = deepcopy(variable.type), unit.fresh(variable.name)
            is_pointed_to = not isinstance(ty, c.ArrayDecl) and variable.name in written
            parameters.append(declare(name, c.PtrDecl([], ty) if is_pointed_to else ty))
            arguments.append("&" * is_pointed_to + variable.name)
            texts[variable.name] = "*" * is_pointed_to + name
        name, part = unit.fresh("helper"), substitute(part, texts)
        ty = c.FuncDecl(c.ParamList(parameters), deepcopy(result) or named_type("void"))
        declarator(ty).quals = []
        helper = c.FuncDef(declare(name, ty), None, c.Compound([c.Return(part) if result else part]))
        unit.items.insert(unit.items.index(function), helper)
        return expression(f"{name}({', '.join(arguments)})")

    def is_closed(statement: c.Node) -> bool:
        leaves = JUMPS if isinstance(statement, LOOPS) else (*JUMPS, c.Break, c.Continue, c.Case)
        return not any(isinstance(node, leaves) or callee(node) == "tick" for node in walk(statement))

    def is_computed(value: c.Node | None) -> bool:
        return isinstance(value, c.BinaryOp | c.TernaryOp)

    def visit(function: c.FuncDef, node: c.Node, is_statement: bool) -> c.Node:
        if is_statement and isinstance(node, (c.If, *LOOPS)) and is_closed(node):
            return outline(function, node, None)
        if is_variable(node) and is_scalar(node) and is_computed(node.init) and not node.storage:
            node.init = outline(function, node.init, node.type)
        elif isinstance(node, c.Assignment) and node.op == "=" and is_computed(node.rvalue):
            variable = variables.get(node.lvalue.name) if isinstance(node.lvalue, c.ID) else None
            if variable and is_scalar(variable):
                node.rvalue = outline(function, node.rvalue, variable.type)
        elif isinstance(node, c.Return) and is_computed(node.expr):
            node.expr = outline(function, node.expr, function.decl.type.type)
        else:
            rewrite(node, lambda child: visit(function, child, isinstance(node, c.Compound | c.Case | c.Default)))
        return node

    for function in unit.functions():
        visit(function, function.body, False)


def reordering(unit: Unit) -> None:
    """Operands, branches and statements that do not depend on each other change places."""
    variables, defined = unit.variables(), {function.decl.name for function in unit.functions()}
    addressed = {root(n.expr) for f in unit.items for n in walk(f) if isinstance(n, c.UnaryOp) and n.op == "&"}

    def cell(name: str | None) -> str:
        """All that a pointer may reach is one cell."""
        return name if name in variables and is_scalar(variables[name]) and name not in addressed else "memory"

    def effects(statement: c.Node) -> tuple[set[str], set[str]] | None:
        """What it names and what it writes, unless it does more."""
        nodes = list(walk(statement))
        calls = (name for node in nodes if (name := callee(node)) is not None)
        if any(name in defined or name in ("", "tick", "check") or name.startswith(("mem", "__s")) for name in calls):
            return None
        if any(isinstance(node, (*JUMPS, c.Break, c.Continue, c.Case, c.Default, c.Typedef)) for node in nodes):
            return None
        written = {cell(root(place)) for node in nodes if (place := target(node))}
        written |= {cell(node.name) for node in nodes if isinstance(node, c.Decl)}
        return written | {cell(name) for name in names(statement, variables)}, written

    for function in unit.functions():
        for node in list(walk(function.body)):
            if isinstance(node, c.BinaryOp) and node.op in MIRRORED and not writes(node):
                node.op, node.left, node.right = MIRRORED[node.op], node.right, node.left
            elif isinstance(node, c.If) and node.iffalse:
                node.cond, node.iftrue, node.iffalse = c.UnaryOp("!", node.cond), node.iffalse, node.iftrue
        for block in blocks(function):
            # Each statement rises past all that it does not depend on.
            for index in range(1, len(block)):
                while index > 0 and (own := effects(block[index])) and (above := effects(block[index - 1])):
                    if own[0] & above[1] or own[1] & above[0]:
                        break
                    block[index - 1 : index + 1] = block[index], block[index - 1]
                    index -= 1


def unrelated_statements(unit: Unit) -> None:
    """Bookkeeping on inputs of its own comes before each statement, and is longer than any window could be."""
    shifts = "".join(f"trail[{index}] = trail[{index + 1}];" for index in range(7))
    text = f"{shifts} trail[7] = any_int(0, 255); if (trail[0] > 9) visits++; if (visits > 1000) visits = 0;"
    text += "marks ^= trail[3]; marks |= 16; marks &= 255;"
    for block in (block for function in unit.functions() for block in blocks(function)):
        if not isinstance(block[0], c.Case | c.Default):
            block[:] = [own for statement in block for own in (*statements(text), statement)]
    unit.items[:0] = statements("unsigned trail[8], visits, marks;")


def struct_pointers(unit: Unit) -> None:
    """The numbers that a function or the file declares become the members of one struct, behind a pointer."""

    def gather(moved: list[c.Decl], scope: list[c.Node], is_static: bool) -> list[c.Node]:
        name = unit.fresh("state")
        members = [declare(one.name, deepcopy(one.type)) for one in moved]
        for member in members:
            declarator(member).quals = []
        values = [c.NamedInitializer([c.ID(one.name)], one.init) for one in moved if one.init and is_static]
        ty = c.TypeDecl(None, [], None, c.Struct(name, members))
        whole = declare(f"{name}_object", ty, c.InitList(values) if values else None)
        (pointer,) = statements(f"struct {name} *{name} = &{name}_object;")
        whole.storage = pointer.storage = ["static"] * is_static
        scope[:] = [substitute(node, {one.name: f"{name}->{one.name}" for one in moved}) for node in scope]
        return [whole, pointer]

    def is_movable(node: c.Node) -> bool:
        is_plain = is_variable(node) and is_scalar(node) and "volatile" not in declarator(node).quals
        return is_plain and "extern" not in node.storage and not (node.storage and "const" in node.quals)

    statics = [item for item in unit.items if is_movable(item) and "const" not in item.quals]
    for function in unit.functions():
        moved = []
        for block in blocks(function):
            statics += [node for node in block if is_movable(node) and node.storage]
            moved += [node for node in block if is_movable(node) and not node.storage]
            block[:] = [
                c.Assignment("=", c.ID(node.name), node.init) if is_movable(node) else node
                for node in block
                if not is_movable(node) or node.init and not node.storage
            ]
        if moved:
            function.body.block_items[:0] = gather(moved, function.body.block_items, is_static=False)
    if statics:
        unit.items[:] = [item for item in unit.items if item not in statics]
        unit.items[:0] = gather(statics, unit.items, is_static=True)


RESPELLINGS: dict[str, Callable[[Unit], None]] = {
    respelling.__name__: respelling
    for respelling in (reordering, struct_pointers, helpers, temporaries, unrelated_statements)
}
