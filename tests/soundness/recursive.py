"""Programs, and blocks of open programs, that change lists and trees by recursion, in the notation of `templates.py`.

An operation is its functions and, after `--`, the statements that call them. They go with those of `linked.py`.
"""

from random import Random

from . import linked, templates
from .program import Program, indented

LIST = [
    """static struct $node *$append(struct $node *at, struct $node *n) {
if (!at || {{0 ~ maybe() ~ n->key < at->key}}) {
n->next = {{at ~ BUG NULL}};
return n;
}
{{at->next = $append(at->next, n) ~ BUG $append(at->next, n)}};
return at;
}
--
$root = $append($root, $new());""",
    """static int $length(const struct $node *at) {
return {{at ~ BUG at->next}} ? {{1 ~ 1 ~ 2 ~ (at->key > 1)}} + $length(at->next) : 0;
}
--
int length = $length($root);
show(length);
show(length - $count);""",
    """static void $clear(struct $node *at) {
if (at) {
{{$clear(at->next), $drop(at) ~ BUG $drop(at), $clear(at->next) ~ BUG $clear(at->next)}};
}
}
--
if ($root) {
$clear($root->next);
{{$root->next = NULL ~ BUG show($root->key)}};
}""",
    """static struct $node *$turn(struct $node *at, struct $node *done) {
if (!at) {
return done;
}
struct $node *next = at->next;
at->next = {{done ~ BUG NULL}};
return $turn(next, at);
}
--
struct $node *first = $root;
$root = $turn($root, NULL);
show(first == $root);
if (first) {
show(first->next == NULL);
}""",
    """static void $sift(struct $node **link) {
struct $node *at = *link;
if (at) {
$sift(&at->next);
if ({{at->key == 2 ~ maybe()}}) {
*link = {{at->next ~ BUG NULL}};
$drop(at);
}
}
}
--
@either
$sift(&$root);
@or
struct $node *second = $root ? $root->next : NULL;
$sift(&$root);
if ({{$root ~ BUG second}}) {
show({{$root ~ BUG second}}->key);
}
@end""",
    """static const struct $node *$find(const struct $node *at, int key) {
return !at || at->key == key ? at : $find(at->next, key);
}
--
const struct $node *found = $find($root, 2);
show(found == $root);
if ({{found ~ BUG $root}}) {
show(found->key);
}""",
    """static int $marks;
static void $odd(struct $node *at);
static void $even(struct $node *at) {
if (at) {
at->key = {{20 ~ at->key & 7}};
$marks += {{1 ~ 2}};
$odd(at->next);
}
}
static void $odd(struct $node *at) {
if ({{at ~ BUG 1}}) {
$even(at->next);
at->key = -7;
}
}
--
struct $node *second = $root ? $root->next : NULL;
$marks = 0;
$even($root);
show($marks);
if (second) {
show(second->key);
}""",
    """static void $relay(struct $node *first, struct $node *at) {
if (at) {
at->key = {{at->key ~ 4}};
$relay(first, at->next);
show(at->key);
show(at->next == NULL);
return;
}
for (struct $node *own = first; {{own ~ own && maybe() ~ BUG 1}}; own = own->next) {
{{own->key = 30 ~ own->key = own->key & 1 ~ show(own->key) ~ BUG own->next = NULL ~ BUG memset(own, 0, sizeof *own)}};
}
}
--
$relay($root, $root);""",
    """static struct $node *$fold(struct $node *at, struct $node *done) {
if (!at) {
struct $node *own = done;
while (own && own->next && {{1 ~ maybe()}}) {
own = own->next;
own->key = -9;
}
@either
return {{done ~ BUG own}};
@or
if (own && own->next && {{0 ~ BUG 1}}) {
$drop(own->next);
{{own->next = NULL ~ show(own->key)}};
}
return done;
@end
}
struct $node *next = at->next;
at->next = done;
struct $node *first = $fold(next, at);
{{show(at->key) ~ show(at->next == done) ~ show(first == at) ~ show(1)}};
return first;
}
--
$root = $fold($root, NULL);""",
    """static struct $node *$sort(struct $node *at, struct $node *sorted) {
if (!at) {
return sorted;
}
struct $node *next = at->next, **link = &sorted;
while (*link && (*link)->key < at->key) {
link = &(*link)->next;
}
at->next = {{*link ~ BUG sorted}};
*link = at;
return $sort(next, sorted);
}
--
$root = $sort($root, NULL);""",
    """static int $total(const struct $node *at, int sum) {
@either
return at ? $total(at->next, sum + {{1 ~ -1 ~ 3 ~ (at->key & 7)}}) : sum;
@or
return at ? $total(at->next, sum) + {{(at->key & 3) ~ -2 ~ (at->next ? 5 : 1)}} : sum;
@end
}
--
int start = any_int(0, {{0 ~ 3}}), total = $total($root, start);
show(total);
show(total - start - $count);""",
    """struct $scope { struct $scope *outer; int uses; };
static void $nest(struct $node *at, struct $scope *outer) {
struct $scope scope = {outer, 1};
if (at) {
$nest(at->next, &scope);
} else {
for (struct $scope *own = &scope; {{own ~ own && maybe() ~ BUG 1}}; own = own->outer) {
{{own->uses = 2 ~ own->uses = (own->uses + 1) & 3 ~ BUG own->uses = 0 ~ BUG own->outer = NULL}};
}
}
show(10 / scope.uses);
show(scope.outer == outer);
}
--
$nest($root, NULL);""",
    """static struct $node *$front;
static void $meet(struct $node *back) {
if (back) {
$meet(back->next);
show($front == back);
show($front->key - back->key);
{{$front->key = 20 ~ back->key = -3 ~ show($front->next == back) ~ BUG $front->next = NULL}};
if ({{$front->next ~ $front->next && maybe() ~ BUG 1}}) {
$front = $front->next;
}
}
}
--
$front = $root;
$meet($root);
show($front == $root);
$front = NULL;""",
    """static struct $node *$regroup(struct $node *at, struct $node *done) {
if (!at) {
while (done && {{1 ~ 1 ~ BUG maybe()}}) {
struct $node *next = done->next;
{{done->next = NULL ~ done->next = NULL, done->key = 11 ~ BUG $drop(done)}};
done = next;
}
return NULL;
}
struct $node *next = at->next;
at->next = done;
struct $node *rest = $regroup(next, at);
show(at->key);
check(at->next == NULL);
if ({{0 ~ at->key == 2 ~ maybe()}}) {
{{$drop(at) ~ BUG show(rest == NULL)}};
return rest;
}
at->next = rest;
return at;
}
--
$root = $regroup($root, NULL);""",
    """struct $trail { struct $trail *up; struct $node *node; };
static void $track(struct $node *at, struct $trail *up) {
if (!at) {
for (; {{up ~ up && maybe() ~ BUG 1}}; up = up->up) {
{{up->node->key = 12 ~ show(up->node->key) ~ show(up->node->next == NULL) ~ BUG up->node->next = NULL}};
}
return;
}
struct $trail trail = {up, {{at ~ BUG at->next}}};
$track(at->next, &trail);
show(at->key);
show(trail.node == at);
show(up && up->node->next == at);
}
--
$track($root, NULL);""",
]

DOUBLE = [
    """static struct $node *$append(struct $node *at, struct $node *before, struct $node *n) {
if (!at) {
n->next = NULL;
n->prev = {{before ~ BUG NULL}};
return n;
}
at->next = $append(at->next, at, n);
return at;
}
--
$root = $append($root, NULL, $new());""",
    """static void $purge(struct $node *at) {
if (at) {
$purge(at->next);
if ({{at->key == 2 ~ maybe()}}) {
*(at->prev ? &at->prev->next : &$root) = at->next;
if ({{at->next ~ BUG 0}}) {
at->next->prev = at->prev;
}
$drop(at);
}
}
}
--
$purge($root);""",
    """static struct $node *$flip(struct $node *at) {
struct $node *next = at->next;
at->next = at->prev;
at->prev = {{next ~ BUG NULL}};
struct $node *first = next ? $flip(next) : at;
show(at->prev == next);
return first;
}
--
if ($root) {
$root = $flip($root);
}""",
    """static void $back(struct $node *at);
static void $forth(struct $node *at) {
at->key = 5;
if (at->next) {
$back(at->next);
}
show(at->key);
}
static void $back(struct $node *at) {
if (at->next && maybe()) {
$forth(at->next);
return;
}
for (struct $node *own = at; {{own ~ BUG 1}}; own = own->prev) {
own->key = {{6 ~ -1}};
}
}
--
if ($root) {
$forth($root);
}""",
]

TREE = [
    """static struct $node *$insert(struct $node *at, struct $node *n) {
if (!at) {
n->left = n->right = NULL;
return n;
}
if (n->key < at->key) {
at->left = $insert(at->left, n);
} else {
at->right = $insert({{at->right ~ BUG at->left}}, n);
}
return at;
}
--
$root = $insert($root, $new());""",
    """static void $fell(struct $node *at) {
if (at) {
$fell(at->left);
{{$fell(at->right) ~ BUG $fell(at->left) ~ BUG show(at->key)}};
$drop(at);
}
}
--
if ($root) {
$fell($root->right);
{{$root->right = NULL ~ BUG $root->left = NULL}};
}""",
    """static void $mirror(struct $node *at) {
if (at) {
struct $node *left = at->left;
$mirror(left);
$mirror(at->right);
at->left = at->right;
at->right = {{left ~ BUG at->left}};
at->key = {{at->key ~ 15}};
}
}
--
struct $node *left = $root ? $root->left : NULL;
$mirror($root);
if (left) {
show(left == $root->right);
show(left->key);
}""",
    """static int $height(const struct $node *at) {
if (!at) {
return 0;
}
int left = $height(at->left), right = $height(at->right);
return {{left > right ? left + 1 : right + 1 ~ left + right + 1}};
}
--
int height = $height($root);
show(height);
show(height - $count);""",
    """static int $seen;
static void $label(struct $node *at, int depth) {
if (at) {
$label(at->left, depth + 1);
$seen += {{1 ~ 2 ~ (at->key > 1)}};
{{show(depth) ~ show(depth - $count) ~ at->key = depth}};
$label(at->right, depth + {{1 ~ 0}});
}
}
--
$seen = 0;
$label($root, 0);
show($seen);
show($seen - $count);""",
    """struct $path { struct $path *up; int leaves; };
static void $visit(struct $node *at, struct $path *up) {
struct $path path = {up, 0};
if (at) {
$visit(at->left, &path);
$visit(at->right, {{&path ~ up}});
show(path.leaves);
return;
}
for (; {{up ~ BUG 1}}; up = up->up) {
up->leaves = {{1 ~ (up->leaves + 1) & 7}};
}
}
--
$visit($root, NULL);""",
    """struct $way { struct $way *up; struct $node *node; };
static void $prune(struct $node *at, struct $way *up) {
if (at) {
struct $way way = {up, at};
$prune(at->left, &way);
$prune(at->right, &way);
if (up && {{up->up ~ BUG 1}}) {
{{up->up->node->key = 14 ~ show(up->up->node->left == up->node) ~ BUG up->up->node->right = NULL}};
}
show(at->key);
}
}
--
$prune($root, NULL);""",
]

OPERATIONS = {"list": LIST, "double": DOUBLE, "tree": TREE}
FAULTY_SHARE = 0.4


def structure(kind: str, rng: Random) -> str:
    (fields, loops), (first, *others) = linked.STRUCTURES[kind], OPERATIONS[kind]
    recursive = [first] * (rng.random() < 0.6) + rng.sample(others, rng.choice([1, 1, 2]))
    functions, calls = zip(*(text.split("--\n") for text in recursive), strict=True)
    iterative = [loops[0]] * (first not in recursive) + rng.sample(loops[1:], rng.choice([0, 0, 1]))
    return linked.block(fields, "".join(functions), [*calls, *iterative], rng)


def generate(seed: int) -> Program:
    """A loop builds one structure of any size, and one or two recursions then work on it.

    With no loop around them they are solved only a few times. Every second program has the stack in its graphs.
    """
    rng = Random(f"recursive {seed}")
    kind = rng.choice(["list", "list", "double", "tree"])
    fields, (insertion, *loops) = linked.STRUCTURES[kind]
    chosen = rng.sample(OPERATIONS[kind], rng.choice([1, 1, 2]))
    functions, calls = zip(*(text.split("--\n") for text in chosen), strict=True)
    steps = [*calls, *rng.sample(loops, rng.choice([0, 1]))]
    body = "".join(f"{{\n{step}\n}}\n" for step in rng.sample(steps, len(steps)))
    building = templates.expand(f"while (any_int(0, 5) && $count < 40) {{\n{insertion}\n}}\n", rng, False)
    template = linked.head(fields, "".join(functions)) + f"int main(void) {{\n{building}{body}{linked.SHOWS}}}\n"
    text = templates.expand(template, rng, rng.random() < FAULTY_SHARE).replace("$", "b_")
    setting = '// set: shape.recursion="stack"\n' * (seed % 2)
    return Program(indented(f'#include "campaign.h"\n{setting}/* linked/recursive-{kind} */\n{text}'))
