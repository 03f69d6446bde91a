"""Studies: many algorithms on many instances, on worker processes or a cluster, with a log that resumes."""
