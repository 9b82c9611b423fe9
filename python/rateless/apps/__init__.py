"""What the commands run: one end of a link, the tunnel, the loopback and the doctor."""
