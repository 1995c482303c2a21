"""Blocks of open programs that change lists and trees by recursion, in the notation of `templates.py`.

An operation is its functions and, after `--`, the statements that call them. They go with those of `linked.py`.
"""

from random import Random

from . import linked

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
]

OPERATIONS = {"list": LIST, "tree": TREE}


def structure(kind: str, rng: Random) -> str:
    (fields, loops), (first, *others) = linked.STRUCTURES[kind], OPERATIONS[kind]
    recursive = [first] * (rng.random() < 0.6) + rng.sample(others, rng.choice([1, 1, 2]))
    functions, calls = zip(*(text.split("--\n") for text in recursive), strict=True)
    iterative = [loops[0]] * (first not in recursive) + rng.sample(loops[1:], rng.choice([0, 0, 1]))
    return linked.block(fields, "".join(functions), [*calls, *iterative], rng)
