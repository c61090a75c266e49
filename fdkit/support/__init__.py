"""Small tools that every part uses: input checks, summaries, progress bars and versions."""
