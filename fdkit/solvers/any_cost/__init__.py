"""The methods for a cost that no kernel knows. They score splits in batches, and call the cost."""
