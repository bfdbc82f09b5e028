"""The monthly projection: one plain loop over each policy's months. Only a monthly basis imports it."""
