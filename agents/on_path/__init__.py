"""Caching on the path: a read goes towards the server, and caches keep what passes them on the way back."""
