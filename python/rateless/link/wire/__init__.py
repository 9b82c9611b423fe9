"""What goes on the air, and its bytes."""
