"""Where cycles come from. Each module has `tasks(service)`, which yields a `Task` for each machine
that asks for it. Its step hands cycles to `Station.take`, and what was lost to `Station.refuse`."""
