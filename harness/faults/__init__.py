"""What faults do to the network, and when."""
