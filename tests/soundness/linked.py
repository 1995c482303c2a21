"""Blocks of open programs that keep lists and trees, in the notation of `templates.py`.

A block applies a few operations, each at random, to a structure that lives from cycle to cycle.
"""

from random import Random

NEW = """static struct $node *$new(void) {
struct $node *n = {{malloc(sizeof *n) ~ calloc(1, sizeof *n)}};
assume(n != NULL);
n->key = any_int({{0, 9 ~ 1, 3 ~ -5, 5}});
$count++;
return n;
}
static void $drop(struct $node *n) {
$count--;
{{free(n) ~ free(n) ~ BUG n->key = 0}};
}
"""

LIST = [
    """struct $node *n = $new();
n->next = {{$root ~ BUG NULL}};
$root = n;""",
    """struct $node **link = &$root, *n = $new();
while (*link && {{1 ~ maybe() ~ (*link)->key < n->key}}) {
link = &(*link)->next;
}
{{n->next = *link ~ BUG n->next = NULL}};
*link = n;""",
    """if ({{$root ~ $count > 0 ~ BUG $count >= 0}}) {
struct $node *n = $root;
{{$root = n->next ~ BUG show(n->key)}};
$drop(n);
}""",
    """struct $node *before = NULL, *at = $root;
while (at && at->key != 2) {
before = at;
at = at->next;
}
if (at && {{before ~ BUG 1}}) {
before->next = {{at->next ~ BUG NULL}};
$drop(at);
}""",
    """struct $node *reversed = NULL;
while ($root) {
struct $node *next = $root->next;
$root->next = reversed;
reversed = $root;
$root = {{next ~ BUG $root->next}};
}
$root = reversed;""",
    """int length = 0;
for (struct $node *at = $root; {{at ~ BUG at->next}}; at = at->next) {
show(at->key);
length = length < 5 ? length + 1 : 5;
}
show(length);""",
    """if ($root && {{$root->next ~ $count > 1 ~ BUG $count > 0}}) {
struct $node *second = $root->next;
$root->next = second->next;
second->key = any_int(10, 12);
second->next = {{$root ~ BUG $root->next}};
$root = second;
}""",
]

DOUBLE = [
    """struct $node *n = $new();
n->prev = NULL;
n->next = $root;
if ({{$root ~ BUG 0}}) {
$root->prev = n;
}
$root = n;""",
    """if ($root) {
struct $node *at = $root, *n = $new();
while (at->next && maybe()) {
at = at->next;
}
n->prev = at;
n->next = at->next;
if ({{n->next ~ BUG 1}}) {
n->next->prev = n;
}
at->next = n;
}""",
    """struct $node *at = $root;
while (at && at->next && maybe()) {
at = at->next;
}
if (at) {
*(at->prev ? &at->prev->next : &$root) = at->next;
if ({{at->next ~ BUG 0}}) {
at->next->prev = at->prev;
}
$drop(at);
}""",
    """struct $node *at = $root;
while (at && at->next) {
at = at->next;
}
while (at && {{at->prev ~ BUG at->key != 7}}) {
show(at->key);
at = at->prev;
}
show(at == $root);""",
]

TREE = [
    """struct $node **slot = &$root, *n = $new();
n->left = NULL;
{{n->right = NULL ~ BUG n->right = $root}};
while (*slot && {{1 ~ BUG maybe()}}) {
slot = n->key < (*slot)->key ? &(*slot)->left : &(*slot)->right;
}
*slot = n;""",
    """if ($root && {{$root->left ~ BUG $root->right}}) {
struct $node *top = $root->left;
$root->left = {{top->right ~ BUG NULL}};
top->right = $root;
$root = top;
}""",
    """struct $node **slot = &$root;
while (*slot && (*slot)->left) {
slot = &(*slot)->left;
}
if (*slot) {
struct $node *least = *slot;
*slot = {{least->right ~ BUG least->left ~ BUG least}};
$drop(least);
}""",
    """struct $node *at = $root;
while (at && at->key != 2) {
at = maybe() ? at->left : at->right;
}
if ({{at ~ BUG $root}}) {
show(at->key);
show(at->left != NULL);
}""",
]

OWNING = [
    """struct $node *n = $new();
n->text = {{malloc(4) ~ maybe() ? calloc(4, 1) : NULL ~ BUG $root ? $root->text : NULL}};
n->next = $root;
$root = n;""",
    """if ($root) {
struct $node *n = $root;
$root = n->next;
{{free(n->text) ~ BUG n->text = NULL}};
$drop(n);
}""",
    """for (struct $node *at = $root; at; at = at->next) {
if (at->text && maybe()) {
at->text[{{3 ~ BUG 4}}] = 1;
free(at->text);
{{at->text = NULL ~ BUG at->key = 1}};
}
}""",
]

SHOWS = "show($count);\nshow($root != NULL);\n"
STRUCTURES = {
    "list": ("struct $node *next; int key;", LIST),
    "double": ("int key; struct $node {{*next, *prev ~ *prev, *next}};", DOUBLE),
    "tree": ("struct $node *left, *right; int key;", TREE),
    "owning": ("char *text; int key; struct $node *next;", OWNING),
}


def structure(kind: str, rng: Random) -> str:
    fields, operations = STRUCTURES[kind]
    return block(fields, "", [operations[0], *rng.sample(operations[1:], rng.choice([1, 2, 2]))], rng)


def head(fields: str, functions: str) -> str:
    return f"struct $node {{ {fields} }};\nstatic struct $node *$root;\nstatic int $count;\n{NEW}{functions}"


def block(fields: str, functions: str, chosen: list[str], rng: Random) -> str:
    rng.shuffle(chosen)
    # The bound keeps the counter from overflowing, and the runs short.
    guards = ["maybe() && $count < 40" if "$new" in text else "maybe()" for text in chosen]
    body = "".join(f"if ({guard}) {{\n{text}\n}}\n" for guard, text in zip(guards, chosen, strict=True))
    return f"{head(fields, functions)}--\n{body}{SHOWS}"


def tangle(rng: Random) -> str:
    """Random steps on a few pointers, which mostly make something that no definition describes."""
    links, names = rng.choice([["next"], ["next"], ["next", "prev"]]), ["$a", "$b", "$c"][: rng.choice([2, 3])]
    fields = "".join(f"struct $node *{link}; " for link in links)

    def step(is_first: bool) -> str:
        (p, q), link = rng.sample(names, 2), rng.choice(links)
        push = f"struct $node *n = calloc(1, sizeof *n);\nassume(n != NULL);\nn->key = {rng.randrange(9)};\n"
        steps = [
            ("1", f"{push}n->{link} = {p};\n{p} = n;"),
            (p, f"{push}n->{link} = {p}->{link};\n{p}->{link} = n;"),
            (p, f"{q} = {p}->{link};"),
            (f"{q} != NULL", f"{q} = {q}->{link};"),
            (p, f"{p}->{link} = {q};"),
            ("1", f"{q} = {p};"),
            (f"{p} && {p} != {q}", f"struct $node *n = {p};\n{p} = n->{link};\nfree(n);"),
            (f"{p} && {p}->{link}", f"show({p}->{link}->key);\nshow({p}->{link} == {q});"),
            (f"{p} && {q}", f"*{p} = *{q};"),
            (p, f"for (int i = 0; i < 3 && {p}->{link}; i++) {{\n{p}->key = {p}->{link}->key + 1 & 15;\n}}"),
        ]
        guard, text = steps[0] if is_first else rng.choice(steps)
        return f"if (maybe() && {guard}) {{\n{text}\n}}\n"

    body = "".join(step(index == 0) for index in range(rng.randint(3, 5)))
    shows = "".join(f"show({name} != NULL);\n" for name in names)
    return f"struct $node {{ {fields}int key; }};\nstatic struct $node *{', *'.join(names)};\n--\n{body}{shows}"
