"""What only the harness can know of `[radio]`: the schedule, the time, the batteries and the figures."""
