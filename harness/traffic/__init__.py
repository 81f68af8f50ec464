"""The reads and writes that the harness issues during a run, and what came of them."""
