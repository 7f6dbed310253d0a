"""The least worst case, by an exchange of scenarios between a designer and an adversary."""
