# The steps as read: from a step column, a step log or joined operations.
name: given
