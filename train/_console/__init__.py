"""What the commands share: their flags, their warnings and their reports."""
