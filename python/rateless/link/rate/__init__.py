"""How much redundancy to ask for."""
