//! The description of a kernel: how it schedules, and which operation each of its functions is.

use std::collections::BTreeMap;

use serde::Deserialize;

/// A number, or a constant expression of C that is evaluated in the program's sources.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(untagged, expecting = "a number, or a constant expression of C in a string")]
pub enum Constant {
    Flag(bool),
    Number(i64),
    Expression(String),
}

/// Patterns for the names of functions.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Vec<String>")]
pub struct Globs(pub Vec<glob::Pattern>);

impl TryFrom<Vec<String>> for Globs {
    type Error = String;

    fn try_from(texts: Vec<String>) -> Result<Globs, String> {
        let compile =
            |own: &String| glob::Pattern::new(own).map_err(|error| format!("`{own}` is no glob: {}", error.msg));
        texts.iter().map(compile).collect::<Result<_, _>>().map(Globs)
    }
}

impl Globs {
    pub fn matches(&self, name: &str) -> bool {
        self.0.iter().any(|own| own.matches(name))
    }
}

/// Where a value comes from.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(untagged, expecting = "the position of an argument, or a table with `argument` or `value`")]
pub enum Operand {
    Argument(usize),
    Derived(Derived),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Derived {
    pub argument: Option<usize>,
    /// Of the struct that the argument is, or points to.
    pub member: Option<String>,
    /// The value, or with an argument the one that a null pointer or 0 stands for.
    pub value: Option<Constant>,
    /// Only these bits count.
    pub bits: Option<i64>,
    pub times: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Operation {
    CreateTask,
    CreateCallback,
    Start,
    Exit,
    Join,
    Current,
    SetPriority,
    Suspend,
    Create,
    Delete,
    Take,
    Give,
    Receive,
    WaitCondition,
    Block,
    Signal,
    ReadBytes,
    WriteBytes,
    EnterCritical,
    LeaveCritical,
    Mask,
    LockScheduler,
    UnlockScheduler,
    Allocate,
    Free,
    GetData,
    SetData,
    Configure,
    None,
    Unsupported,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ObjectKind {
    Mutex,
    RecursiveMutex,
    Semaphore,
    Queue,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Function {
    pub op: Operation,
    /// The argument that is the object.
    pub object: Option<usize>,
    /// The argument through which a new handle is stored. With neither, the handle is returned.
    pub handle: Option<usize>,
    pub kind: Option<ObjectKind>,
    pub function: Option<usize>,
    /// What the function of a task gets. With none, a callback gets its handle.
    #[serde(default)]
    pub arguments: Vec<usize>,
    pub priority: Option<Operand>,
    #[serde(default)]
    pub serial: bool,
    pub timeout: Option<Operand>,
    #[serde(default)]
    pub shared: bool,
    pub recursive: Option<Operand>,
    pub message: Option<usize>,
    /// Whether the message that it receives is gone from its queue.
    #[serde(default)]
    pub removes: bool,
    pub size: Option<Operand>,
    pub limit: Option<Operand>,
    pub initial: Option<Operand>,
    pub mutex: Option<usize>,
    pub attributes: Option<usize>,
    pub data: Option<usize>,
    pub value: Option<Operand>,
    pub equals: Option<Constant>,
    /// Whether it returns what a mask or a lock now is, and not what it was.
    #[serde(default)]
    pub returns_new: bool,
    /// The arguments whose pointees it fills, unless they are null. The last is also -1.
    #[serde(default)]
    pub writes: Vec<isize>,
    pub calls: Option<String>,
    pub may_fail: Option<bool>,
    pub failure: Option<[i64; 2]>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Urgent {
    #[default]
    Greater,
    Smaller,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Scheduling {
    pub parallel: Option<Constant>,
    pub needs_start: bool,
    pub ends_with_main: bool,
    pub tasks_never_return: bool,
    pub reuses_stack: bool,
    /// Whether a function with no body may run the functions that it is given, on threads of its own.
    pub libraries_call_back: bool,
    pub safe_library: Option<Constant>,
    pub mask_level: Option<Constant>,
    pub main_priority: Option<Constant>,
    pub urgent: Urgent,
    /// Priorities from this on are taken for the one below it.
    pub priorities: Option<Constant>,
}

/// A function of the program that the kernel calls by its name.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Hook {
    pub function: String,
    #[serde(rename = "if")]
    pub condition: Option<Constant>,
    /// With none, the handler of the kernel's ticks calls it.
    pub priority: Option<Constant>,
}

/// A struct whose static variables each declare a task or a callback. The others are names of its members.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Declaration {
    #[serde(rename = "struct")]
    pub record: String,
    pub function: String,
    /// With none it is a callback, which gets the address of the variable.
    #[serde(default)]
    pub arguments: Vec<String>,
    pub priority: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Description {
    pub version: u32,
    pub name: String,
    /// A program that names one of these functions uses the kernel.
    pub signs: Vec<String>,
    /// What each name of a function may start with.
    #[serde(default = "no_prefix")]
    pub prefixes: Vec<String>,
    /// Whether a function that has a body is analyzed as it is.
    #[serde(default)]
    pub keeps_bodies: bool,
    /// Globs for the other functions in its sources.
    #[serde(default)]
    pub others: Globs,
    /// Globs for the functions that a handler may call. With none it may call all.
    #[serde(default)]
    pub in_handlers: Globs,
    pub success: i64,
    pub failure: [i64; 2],
    #[serde(default)]
    pub assumes: Vec<String>,
    #[serde(default)]
    pub scheduler: Scheduling,
    #[serde(default)]
    pub hooks: Vec<Hook>,
    #[serde(default)]
    pub declarations: Vec<Declaration>,
    pub functions: BTreeMap<String, Function>,
}

fn no_prefix() -> Vec<String> {
    vec![String::new()]
}

impl Operand {
    fn argument(&self) -> Option<usize> {
        match self {
            Operand::Argument(index) => Some(*index),
            Operand::Derived(derived) => derived.argument,
        }
    }
}

impl Function {
    fn operands(&self) -> impl Iterator<Item = &Operand> {
        let Function { priority, timeout, recursive, size, limit, initial, value, .. } = self;
        [priority, timeout, recursive, size, limit, initial, value].into_iter().flatten()
    }

    /// The positions of `writes` in a call with `count` arguments.
    pub fn outputs(&self, count: usize) -> impl Iterator<Item = usize> {
        self.writes.iter().map(move |&own| usize::try_from(own).ok().or(count.checked_add_signed(own)).unwrap_or(count))
    }

    /// The arguments of such a call that must be scalars, and how many there must be in all.
    pub fn needs(&self, count: usize) -> (Vec<usize>, usize) {
        let Function { object, handle, function, message, mutex, attributes, data, .. } = *self;
        let mut scalars: Vec<usize> =
            [object, handle, function, message, mutex, attributes, data].into_iter().flatten().collect();
        scalars.extend(self.arguments.iter().copied().chain(self.outputs(count)));
        let last = self.operands().filter_map(Operand::argument).chain(scalars.iter().copied()).max();
        (scalars, last.map_or(0, |last| last.saturating_add(1)))
    }

    fn check(&self) -> Result<(), String> {
        use Operation::*;
        let keys = [
            ("function", self.function.is_some(), matches!(self.op, CreateTask | CreateCallback)),
            (
                "object",
                self.object.is_some(),
                matches!(self.op, Join | Take | Give | Receive | Free | GetData | SetData | Configure),
            ),
            ("kind", self.kind.is_some(), matches!(self.op, Create | Take | Give)),
            ("priority", self.priority.is_some(), self.op == SetPriority),
            ("message", self.message.is_some(), matches!(self.op, Receive | ReadBytes | WriteBytes)),
            (
                "size",
                self.size.is_some(),
                matches!(self.op, Allocate | ReadBytes | WriteBytes)
                    || self.op == Create && self.kind == Some(ObjectKind::Queue),
            ),
            ("mutex", self.mutex.is_some(), self.op == WaitCondition),
            ("data", self.data.is_some(), self.op == SetData),
            ("value", self.value.is_some(), matches!(self.op, Mask | Configure)),
        ];
        let is_empty = |own: &Operand| {
            matches!(own, Operand::Derived(Derived { argument: Option::None, value: Option::None, .. }))
        };
        match keys.iter().find(|(_, is_given, is_needed)| *is_needed && !is_given) {
            Some((key, ..)) => Err(format!("its operation needs `{key}`")),
            _ if self.arguments.len() > sextant_memory::kernel::births::ARGUMENTS => {
                Err("a task has at most 3 `arguments`".into())
            }
            _ if self.operands().any(is_empty) => Err("an operand needs `argument` or `value`".into()),
            _ if self.failure.is_some_and(|[lo, hi]| lo > hi) => Err("the range of `failure` is empty".into()),
            _ => Ok(()),
        }
    }
}

impl Description {
    /// What is wrong with it, beyond its syntax.
    pub fn check(&self) -> Result<(), String> {
        if self.version != 1 {
            return Err(format!("its `version` is {}, and this release reads version 1", self.version));
        }
        if self.signs.is_empty() || self.prefixes.is_empty() || self.failure[0] > self.failure[1] {
            return Err("`signs`, `prefixes` and the range of `failure` must not be empty".into());
        }
        if let Some(text) = self.expressions().into_iter().find(|own| own.contains([';', '{', '}', '#', '\n', '/'])) {
            return Err(format!("`{text}` is no plain expression"));
        }
        if self.declarations.iter().any(|own| own.arguments.len() > sextant_memory::kernel::births::ARGUMENTS) {
            return Err("`declarations`: a task has at most 3 `arguments`".into());
        }
        self.functions
            .iter()
            .try_for_each(|(name, own)| own.check().map_err(|cause| format!("`functions.{name}`: {cause}")))
    }

    /// Some names of its functions, in each of their spellings.
    pub fn spelled<'a>(&'a self, names: impl IntoIterator<Item = &'a String>) -> impl Iterator<Item = String> {
        names.into_iter().flat_map(|name| self.prefixes.iter().map(move |prefix| format!("{prefix}{name}")))
    }

    pub fn find(&self, name: &str) -> Option<&Function> {
        self.prefixes.iter().find_map(|prefix| self.functions.get(name.strip_prefix(prefix.as_str())?))
    }

    /// The constant expressions of C that it names.
    pub fn expressions(&self) -> Vec<String> {
        let Scheduling { parallel, safe_library, mask_level, main_priority, priorities, .. } = &self.scheduler;
        let mut all = vec![parallel, safe_library, mask_level, main_priority, priorities];
        all.extend(self.hooks.iter().flat_map(|hook| [&hook.condition, &hook.priority]));
        for function in self.functions.values() {
            all.push(&function.equals);
            all.extend(
                function
                    .operands()
                    .filter_map(|own| if let Operand::Derived(own) = own { Some(&own.value) } else { None }),
            );
        }
        let texts = all
            .into_iter()
            .filter_map(|own| if let Some(Constant::Expression(text)) = own { Some(text.clone()) } else { None });
        Vec::from_iter(std::collections::BTreeSet::from_iter(texts))
    }
}
