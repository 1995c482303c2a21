"""Tests the analyzer's soundness against real executions. `docs/soundness.md` gives the method."""
