"""Prints the seconds that OpenDP's thresholded Laplace mechanism takes on a CSV edge list."""

import csv
import sys
import time

import opendp.prelude as dp


def main(path: str) -> None:
    dp.enable_features("contrib")
    with open(path, newline="") as file:
        weights = {f"{r['source']}|{r['target']}": float(r["weight"]) for r in csv.DictReader(file)}
    # The scale and threshold of `hushgraph release --epsilon 1`.
    measurement = dp.m.make_laplace_threshold(
        dp.map_domain(dp.atom_domain(T=str), dp.atom_domain(T=float, nan=False)),
        dp.l01inf_distance(dp.absolute_distance(T=float)),
        scale=1.0,
        threshold=21.03,
    )
    started = time.perf_counter()
    measurement(weights)
    print(time.perf_counter() - started)


if __name__ == "__main__":
    main(sys.argv[1])
