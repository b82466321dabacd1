"""An image codec with its own file format."""
