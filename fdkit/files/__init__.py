"""Reading and writing files. `docs/files.md` describes the formats and limits.

`matrix` picks a reader by a file's content:

    touchstone   S-parameters
    variables    named arrays in NumPy, `matlab`, `hdf5` or `octave` files
    entries      a `text` table or worksheet that names its entries
    grid         one that does not, once `layout` has found the matrix in it

`labels` says what a name means, and `levels` turns the numbers into linear gains. Labels and
options decide. The numbers alone only raise `doubts`, and a doubt refuses the file.
"""
