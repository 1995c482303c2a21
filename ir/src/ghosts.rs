//! The functions with no body that the front end calls to tell the analysis what it has shown of the program.
//!
//! The first argument of each is a number for the allocator or the table. None has an effect in a run.

/// `take(id, address, size, rounded, limit)` gives `address`. A bump allocator hands out `rounded` bytes there, or at
/// least `size`, and nothing else leads to them. Its position wraps beyond `limit`. `id` is 0 if it is never reset.
pub const TAKE: &str = "<take>";
/// `reset(id)`: the allocator starts again.
pub const RESET: &str = "<reset>";

/// Each of these three gets `(id, has_tag, tag, has_data, data, value)`. The flags say whether `tag` and `data` are what
/// the row at hand holds. This one says that the row's pointer becomes `value`.
pub const SET_DATA: &str = "<set data>";
/// The row's tag becomes `value`.
pub const SET_TAG: &str = "<set tag>";
/// It gives `value`, which was read from the row's pointer.
pub const GET_DATA: &str = "<get data>";
