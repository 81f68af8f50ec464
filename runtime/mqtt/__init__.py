"""Hosting a run's regions in worker processes that talk over MQTT (docs/wire.md)."""
