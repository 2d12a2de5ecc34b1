"""Count the phonemes of a corpus on a Dask cluster: corpus_on_dask.py FILE [SCHEDULER].

With no scheduler's address, it starts a cluster on this machine.
"""

import sys
from collections import Counter
from collections.abc import Iterable

import dask.bag
from dask.distributed import Client

import delta


def count_phonemes(lines: Iterable[str], program: delta.Program) -> list[Counter[str]]:
    return [Counter(name for line in lines for name in program.run(line.strip()).names("phoneme"))]


def main(path: str, scheduler: str | None = None) -> None:
    local = {} if scheduler else {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with Client(scheduler, **local) as client:
        # The program is pickled once for each worker, not once for each part of the corpus.
        program = dask.delayed(client.scatter(delta.load("english"), broadcast=True))
        parts = dask.bag.read_text(path, blocksize="64kB").map_partitions(count_phonemes, program)
        counts = sum(parts.compute(), Counter[str]())
    for phoneme, count in counts.most_common():
        print(f"{phoneme}\t{count}")


if __name__ == "__main__":
    main(*sys.argv[1:])
