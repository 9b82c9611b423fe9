"""Monte Carlo simulation of the rateless codes and of an LTE HARQ baseline."""
