"""What a report says of a study. Each section is a presentation, as any result gives one."""
