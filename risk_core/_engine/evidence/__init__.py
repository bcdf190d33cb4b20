"""A site's events, held as sets so that order and repeats change nothing, and the counts taken from them."""
