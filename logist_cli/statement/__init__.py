"""Text to typed specifications: the MODEL statement, variable lists and expressions."""
