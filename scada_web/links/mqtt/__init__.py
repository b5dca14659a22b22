"""Values and alarms through an MQTT broker."""
