"""Clusters made of the jobs of Slurm and other job queues."""
