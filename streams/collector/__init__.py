"""`monrisk collect`: follows live sources, and sends their events on."""
