"""From a file or a DataFrame to a report: the work that `clusroc.analyze` and the command share."""
