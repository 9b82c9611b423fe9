"""The link protocol, as plain classes that know nothing of the scheduler."""
