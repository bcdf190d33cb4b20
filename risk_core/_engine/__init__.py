"""How the model is computed: evidence, curves, judging and assessing. Only `risk_core` imports it."""
