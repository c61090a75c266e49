"""Drawing. Users reach it through `fdlib.figures` and `fdlib.pictures`."""
