//! A sound static analyzer for embedded C.
//!
//! An [`Analyzer`] takes the arguments of the command line, which are the one interface that never breaks.
//!
//! ```no_run
//! let report = sextant::Analyzer::new().check(["src/main.c", "-Iinclude"])?;
//! for alarm in report.new_alarms() {
//!     println!("{}: {}", alarm.place(), alarm.message);
//! }
//! sextant::report::sarif::write(&report, &mut std::io::stdout())?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! `examples/outside_domain.rs` adds an abstract domain, and `examples/outside_value.rs` a kind of value. The modules
//! that are not shown here are not stable.

#[doc(hidden)]
pub mod analysis;
mod api;
mod cli;
#[doc(hidden)]
pub mod config;
#[doc(hidden)]
pub mod memory_use;
mod review;

pub use api::{Analyzer, Error};
#[doc(hidden)]
pub use cli::firmware::exercises;

/// The results of an analysis, and their output formats.
///
/// The structs gain fields and the enums gain variants from one version to the next, so a pattern needs `..` or a
/// catch-all arm, and only Sextant builds these values.
pub mod report {
    pub use sextant_ir::AlarmKind;
    pub use sextant_report::{
        Alarm, Annotation, Bound, Cause, CauseKind, CertainContext, Checks, Coverage, Decision, Evidence, Filter,
        Frame, Global, HandedOver, InputFile, Lapse, LineState, MissingCheck, Observation, OtherError, Overspent,
        OverspentKind, Pack, Race, RaceAccess, RaceClass, Range, Reach, Remedy, Report, Response, Review, RootCause,
        Signal, Source, Stale, Status, Step, Unchecked, Unreachable, Verdict, Witness, WitnessInput, html, junit, line,
        sarif,
    };

    /// The functions and the tasks.
    pub mod structure {
        pub use sextant_report::structure::{Access, Function, Shared, Structure, Task, TaskKind};
    }

    /// The form that `sextant report` reads again.
    pub mod json {
        pub use serde_json::{Map, Value};
        pub use sextant_report::json::{read, write};
    }

    /// The form for people.
    pub mod text {
        pub use sextant_report::text::{Colour, write};
    }
}

/// What it takes to write an abstract domain. Start with [`AbstractValue`](domain::AbstractValue) for an abstraction
/// of one number, and with [`Domain`](domain::Domain) for any other.
///
/// The enums gain variants from one version to the next, so match them with a catch-all arm.
pub mod domain {
    pub use sextant_channels::trie::Trie;
    pub use sextant_channels::value::{Congruence, FloatOutcome, FloatRange, Function, IntRange, Real, Truth};
    pub use sextant_channels::{
        AbstractValue, Answers, Atom, Case, Constraint, Cycle, Definition, Described, Domain, Fact, Facts, FloatOp,
        Form, Input, IntFacts, Invariant, Junction, Limit, Linear, Meaning, Merge, MergeKind, Node, Number, Order,
        Output, Pace, PairOp, Prover, Query, Reach, Region, Role, Shared, Sides, Sort, Step, Symbol, Table, Term,
        Terms, Traits, Unreachable, Update, Valued, Var, View, Widening,
    };
    pub use sextant_domains::value_map::ValueMap;
    pub use sextant_ir::{BinaryOp, Comparison, FloatKind, IntType, UnaryOp};

    /// The containers that the signatures name. They are kept apart, since the standard library has most of the names.
    pub mod containers {
        pub use hashbrown::HashMap;
        pub use sextant_channels::trie::Iter;
        pub use smallvec::SmallVec;
        pub use triomphe::Arc;
    }

    /// Saving, which notes on a [`Cycle`] and a [`Region`] must offer. No run with an added domain takes a checkpoint.
    pub mod persist {
        pub use sextant_channels::persist::{Loader, Persist, Saver};
    }
}
