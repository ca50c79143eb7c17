"""What can be read but would mislead. These checks serve a file and a DataFrame alike."""
