"""What happens around the steps: planning a run, starting its jobs, and showing how it goes."""
