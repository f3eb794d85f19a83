"""Row operators that make starting points: Íris's counter and FANT's ants."""

from gpuqap_kernels.common.draws import branch
from gpuqap_kernels.common.jit import Array, jitable


@jitable
def map_counter(row: int, first: int, regular: bool, out: Array) -> None:
    """Write the permutation that Íris gives the counter first + row.

    Each factoradic digit, the least significant first, says how far in to insert the next element.
    The plain map turns round after every odd digit. The regular one turns as the SJT order itself
    does, which is after an odd rank so far.
    """
    counter, p, from_left = first + row, out[row], False
    p[0] = 0
    for element in range(1, len(p)):
        counter, digit = divmod(counter, element + 1)
        position = digit if from_left else element - digit
        for place in range(element, position, -1):
            p[place] = p[place - 1]
        p[position] = element
        carries = from_left and not (regular and element % 2 == 1)
        from_left = carries != (digit % 2 == 1)


@jitable
def send_ant(row: int, key: int, memory: Array, orders: Array, free: Array, out: Array) -> None:
    """Place the items in the given order, each on a free site drawn by its weight in `memory`."""
    stream, sites, n = branch(key, row), free[row], out.shape[1]
    for site in range(n):
        sites[site] = site
    for left in range(n, 0, -1):
        item = orders[row, left - 1]
        weights, total = memory[item], 0
        for place in range(left):
            total += weights[sites[place]]
        target, place = branch(stream, left) % total, 0
        while target >= weights[sites[place]]:
            target -= weights[sites[place]]
            place += 1
        out[row, item], sites[place] = sites[place], sites[left - 1]


@jitable
def lay_trails(item: int, ants: Array, best: Array, trail: int, reward: int, memory: Array) -> None:
    """For each ant, add `trail` at the item's site in it, and `reward` at its site in `best`."""
    for ant in range(len(ants)):
        memory[item, ants[ant, item]] += trail
    memory[item, best[item]] += reward * len(ants)
