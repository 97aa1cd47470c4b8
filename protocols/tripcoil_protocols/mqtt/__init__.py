"""MQTT: reaching a broker, and the two clients that the relay uses."""
