"""Put tighter forms of the objective into the branch and bound."""
