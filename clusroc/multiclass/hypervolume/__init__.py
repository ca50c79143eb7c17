"""The HUM of class probabilities. Start at `counting`, which chooses the algorithm."""
