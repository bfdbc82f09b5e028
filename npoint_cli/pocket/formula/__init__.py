"""The classical pockets: a book's classes, and each formula's points as in-force rows."""
