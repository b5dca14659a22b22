"""Another scada-web server as a device, reached through an MQTT broker."""
