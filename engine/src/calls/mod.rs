//! Calls: their stages, which are those of Frama-C Eva, and the strategies that may stand in for running the callee.

mod activation;
mod binding;
mod callbacks;
mod choice;
mod directives;
mod host;
mod hull;
mod masking;
mod modelled;
mod outside;
mod recursion;
mod shaped;
mod signatures;
mod stacking;
mod statement;
mod statuses;
mod summaries;
mod tabulation;

pub use activation::activate;
pub use host::CallHost;
pub use outside::{exit, start, start_alone};
pub use recursion::Recursions;
pub use statement::call;
pub use summaries::{PendingChecks, Reuse, Summaries, SummaryHost, check_summarized};
pub use tabulation::guard_loans;
