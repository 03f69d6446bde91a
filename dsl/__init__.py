"""Text and files to typed specs: the notation, the `.sched` language and the readers."""
