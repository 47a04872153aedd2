"""What a segment is: a file for each model, with its sufficient statistics and its cost."""
