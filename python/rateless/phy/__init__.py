"""The signal processing around the link: encoding, the modem, decoding, and their threads."""
