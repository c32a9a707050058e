"""Training the link predictor."""
