"""A case as a syntax tree in which every variable has a name of its own, and what its parts read and write."""
# mypy: disable-error-code="import-untyped"

import itertools
import re
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

from pycparser import c_ast as c
from pycparser.c_generator import CGenerator
from pycparser.c_parser import CParser

INCLUDE = re.compile(r"(?m)^[ \t]*#[ \t]*include.*$")
# The headers are not read, so the parser has to be told which of their names are types.
TYPES = re.compile(r"\b(?:u?int(?:_fast|_least)?(?:\d+|ptr|max)_t|size_t|ptrdiff_t|bool)\b")
STEPS = ("++", "--", "p++", "p--")
JUMPS = (c.Return, c.Goto, c.Label)


def children(node: c.Node) -> Iterator[tuple[str, c.Node]]:
    """Without the names of members, which look like variables."""
    for slot, child in node.children():
        if slot != "field" and not (isinstance(node, c.NamedInitializer) and slot != "expr"):
            yield slot, child


def walk(node: c.Node) -> Iterator[c.Node]:
    yield node
    for _, child in children(node):
        yield from walk(child)


def rewrite(node: c.Node, change: Callable[[c.Node], c.Node]) -> c.Node:
    """Replaces each child by what `change` makes of it."""
    for slot, child in list(children(node)):
        name, _, index = slot.rstrip("]").partition("[")
        if index:
            getattr(node, name)[int(index)] = change(child)
        else:
            setattr(node, name, change(child))
    return node


def substitute(node: c.Node, texts: dict[str, str]) -> c.Node:
    if isinstance(node, c.ID) and node.name in texts:
        return expression(texts[node.name])
    return rewrite(node, lambda child: substitute(child, texts))


def statements(text: str) -> list[c.Node]:
    return list(CParser().parse(f"void f(void) {{ {text} }}").ext[0].body.block_items)


def expression(text: str) -> c.Node:
    return statements(f"{text};")[0]


def declarator(declaration: c.Node) -> c.TypeDecl:
    while not isinstance(declaration, c.TypeDecl):
        declaration = declaration.type
    return declaration


def declare(name: str, ty: c.Node, value: c.Node | None = None) -> c.Decl:
    declarator(ty).declname = name
    return c.Decl(name, [], [], [], [], ty, value, None)


def named_type(name: str) -> c.TypeDecl:
    return c.TypeDecl(None, [], None, c.IdentifierType([name]))


def is_variable(node: c.Node) -> bool:
    return isinstance(node, c.Decl) and node.name is not None and not isinstance(node.type, c.FuncDecl)


def callee(node: c.Node) -> str | None:
    return getattr(node.name, "name", "") if isinstance(node, c.FuncCall) else None


def target(node: c.Node) -> c.Node | None:
    """What an operator writes, or takes the address of."""
    if isinstance(node, c.Assignment):
        return node.lvalue
    return node.expr if isinstance(node, c.UnaryOp) and node.op in (*STEPS, "&") else None


def root(place: c.Node) -> str | None:
    while isinstance(place, c.ArrayRef | c.StructRef):
        place = place.name
    return place.name if isinstance(place, c.ID) else None


def opening(text: str, end: int) -> int:
    """Where the bracket that closes at `end` opens."""
    depth = 0
    for at in range(end, -1, -1):
        depth += (text[at] in ")}") - (text[at] in "({")
        if depth == 0:
            return at
    raise ValueError(f"nothing opens {text[end]}")


def with_literals_enclosed(text: str) -> str:
    """The parser takes a member of a compound literal only if that stands in parentheses."""
    while found := re.search(r"\}(?=\s*\.)", text):
        start = opening(text, text.rindex(")", 0, opening(text, found.start())))
        text = f"{text[:start]}({text[start : found.end()]}){text[found.end() :]}"
    return text


class Generator(CGenerator):
    def visit_FuncCall(self, n: c.FuncCall) -> str:
        return str(super().visit_FuncCall(n)) + (f" /* of line {n.coord.line} */" if callee(n) == "show" else "")

    def visit_CompoundLiteral(self, n: c.CompoundLiteral) -> str:
        return f"(({self.visit(n.type)}){{{self.visit(n.init)}}})"


class Unit:
    def __init__(self, path: Path, bug: int) -> None:
        source = path.read_text()
        self.includes = INCLUDE.findall(source)
        command = ["clang-19", "-E", f"-DBUG={bug}", "-"]
        text = subprocess.run(command, input=INCLUDE.sub("", source), capture_output=True, text=True, check=True).stdout
        types = sorted(set(TYPES.findall(text)))
        tree = CParser().parse("".join(f"typedef int {name};\n" for name in types) + with_literals_enclosed(text), path.name)
        self.items: list[c.Node] = tree.ext[len(types) :]
        self.numbers = itertools.count()
        for function in self.functions():
            self.separate(function, {})

    def fresh(self, stem: str) -> str:
        return f"{stem}_{next(self.numbers)}"

    def separate(self, node: c.Node, scope: dict[str, str]) -> None:
        """Renames the locals, and makes a block of each branch and of the body of each loop."""
        if isinstance(node, c.Struct | c.Union):
            return
        if isinstance(node, c.ID):
            node.name = scope.get(node.name, node.name)
        elif is_variable(node):
            scope[node.name] = self.fresh(node.name)
            node.name = declarator(node).declname = scope[node.name]
        for slot in ("iftrue", "iffalse", "stmt") if isinstance(node, c.If | c.For | c.While | c.DoWhile) else ():
            if (inner := getattr(node, slot, None)) and not isinstance(inner, c.Compound):
                setattr(node, slot, c.Compound([inner]))
        scope = dict(scope) if isinstance(node, c.Compound | c.For) else scope
        for _, child in children(node):
            self.separate(child, scope)

    def functions(self) -> list[c.FuncDef]:
        return [item for item in self.items if isinstance(item, c.FuncDef)]

    def variables(self) -> dict[str, c.Decl]:
        nodes = [*self.items, *(node for function in self.functions() for node in walk(function))]
        members = {id(member) for node in nodes if isinstance(node, c.Struct | c.Union) for member in node.decls or []}
        return {node.name: node for node in nodes if is_variable(node) and id(node) not in members}

    def text(self) -> str:
        return "\n".join([*self.includes, Generator(reduce_parentheses=False).visit(c.FileAST(self.items))])


def blocks(node: c.Node) -> list[list[c.Node]]:
    """The lists of statements in a node, the outer ones first."""
    found = (getattr(own, "block_items", None) or getattr(own, "stmts", None) for own in walk(node))
    return [block for block in found if block]
