"""Tables to listings, files and pages; and the saved model."""
