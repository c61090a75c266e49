"""Reading and writing files. `docs/files.md` describes the formats and limits."""
