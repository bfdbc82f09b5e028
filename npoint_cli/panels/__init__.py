"""The one reader of tables of ID × time × variable, long or wide: a model's output, or a set of scenarios."""
