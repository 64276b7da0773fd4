"""All that only the workflow needs: its keys, its jobs and their files, and a run's messages."""
