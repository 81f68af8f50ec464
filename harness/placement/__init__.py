"""The harness of a run that places caches."""
