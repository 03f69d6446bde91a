"""The approximation schemes for makespan."""
