"""Another model's files: its policies' attributes, its results, and the weights of its pockets."""
