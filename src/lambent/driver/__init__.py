"""What the Snakefile needs: the jobs of a run, the digests of their code, and its console."""
