"""Where verdicts go. Each module has `tasks(service)`, which yields a `Task` for each machine that
asks for it. One that must miss nothing reads the journal's outbox; see `Machine.outboxes`."""
