"""Tables as people save them: matrices, edge lists and coordinates, from many kinds of file."""
