"""Modbus: a careful client, a small server, and the sample ring that runs over them."""
