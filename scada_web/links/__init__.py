"""What the server offers to other systems: MQTT, OPC UA and metrics."""
