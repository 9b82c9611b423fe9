"""Real radios: what is known of them, how they are tuned, and their two drivers."""
