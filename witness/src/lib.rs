//! The search for inputs with which a run meets an error.
