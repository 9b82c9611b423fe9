"""Small pieces that every other folder uses, and that know nothing of the link."""
