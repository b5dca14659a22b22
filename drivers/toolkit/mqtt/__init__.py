"""A connection to an MQTT broker, for drivers and links alike."""
