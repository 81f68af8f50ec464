"""Nodes in any language: processes that speak JSON lines, and MQTT clients that speak the same."""
