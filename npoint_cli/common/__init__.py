"""What all the other packages share: messages, limits, constants, arrays and threads."""
