"""What the commands run: file transfer, the tunnel, the loopback and the doctor."""
