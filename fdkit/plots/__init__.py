"""Drawing. Users reach it through `fdkit.figures` and `fdkit.pictures`."""
