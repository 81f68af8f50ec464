"""The harness of a run that places caches: its harness, checker and findings."""
