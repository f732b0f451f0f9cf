"""All that changes a machine's model: training jobs, answers, growth, and its versions."""
