"""`monrisk init`: from a plant's exports to its plant file and mappings."""
