"""The compiled inner loops. Internal: they check no input and may change in any release."""
