"""Nodes without a coordinator: `Peer`, and what drives its coroutines."""
