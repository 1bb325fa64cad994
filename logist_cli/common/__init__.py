"""What every floor needs: errors, limits, messages, scratch files and the table type."""
