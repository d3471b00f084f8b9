"""What is built on valuations: movements, experience, sensitivities and the cost of longevity."""
