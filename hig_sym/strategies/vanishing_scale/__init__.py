"""Rule out a scale near zero, where intervals see only infinity minus infinity."""
