"""A run's messages. They are never stored: the run is played again in memory, with a listener."""
