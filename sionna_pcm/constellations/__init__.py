"""Points, their labels and shapes, and the searches for labels."""
