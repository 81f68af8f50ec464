"""The log of a run's messages. Each region has a `Listener`, and one `Log` joins what they overhear."""
