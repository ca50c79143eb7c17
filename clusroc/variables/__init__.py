"""The columns of a user's table: checks of their values, and labels as integer codes."""
