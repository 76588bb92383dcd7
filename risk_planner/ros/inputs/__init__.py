"""From the messages that have arrived to one Scene."""
