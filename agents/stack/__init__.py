"""What all protocols share: links, the station, routes, leases, the update tree and reads."""
