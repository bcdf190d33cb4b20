"""The site that the tests with a real Prometheus watch."""

from risk_core.timebase import HOUR
from streams.clock import now_ms
from streams.simulator.events import simulate
from streams.simulator.plant import Truth, plant_text

SITE = 'Süd "6"'


def calm_plant(pipeline, incidents=()):
    """Two hours of a healthy site, which recovers quickly."""
    now = now_ms()
    pipeline.plant = plant_text(["x"], now - 2 * HOUR).replace("sites.x", f"sites.'{SITE}'")
    pipeline.plant += 'step = "1s"\ndegrade_after = "2s"\nrecover_after = "2s"\n'
    truth = Truth(late_share=0, faults_per_element_year=0, inspections_per_element_year=5000)
    pipeline.send(simulate([SITE], now - 2 * HOUR, now, 1, incidents, truth))
