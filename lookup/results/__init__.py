"""What the questions return: one base, and the words and pictures of every result."""
