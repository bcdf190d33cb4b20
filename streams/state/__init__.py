"""Commands that move and edit stored state: repartition, export, import and load."""
