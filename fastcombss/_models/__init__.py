"""What each model makes of a fit: its parameters, its noise, and the price of a change."""
