"""The media of `[radio]`, which cut packets into frames and count what those cost."""
