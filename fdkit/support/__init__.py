"""Small tools that every part uses: fingerprints, progress bars and atomic writes."""
