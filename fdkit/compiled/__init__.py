"""Whether the kernels may stand in for the paper: can they run, and has it been edited?"""
