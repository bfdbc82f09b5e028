"""The change in a book, and in its reserve, between two extracts."""
