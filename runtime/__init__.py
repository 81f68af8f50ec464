"""What hosts nodes: regions and the medium between them, in memory or over MQTT."""
