"""What users state and get back: problems, their bounds, parameters, solutions and results."""
