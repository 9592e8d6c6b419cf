"""Time and peak memory of `qv.graphs.read`, at one million edges and at ten million."""

import gzip
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import qvoter as qv
from benchmarks.measure import header, in_fresh_process, peak_bytes, row

SIZES = (10**6, 10**7)
# The suffix, the opening, a node, what stands between nodes and edges, an edge, and the close.
FORMATS = {
    "edge list, integers": (".txt", "", "", "", "{} {}\n", ""),
    "CSV, names, gzipped": (".csv.gz", "from,to,weight\n", "", "", '"user {}","user {}",1\n', ""),
    "Matrix Market": (
        ".mtx",
        "%%MatrixMarket matrix coordinate pattern general\n",
        "",
        "{n} {n} {edges}\n",
        "{} {}\n",
        "",
    ),
    "Pajek": (".net", "", "", "*Vertices {n}\n*Edges\n", "{} {}\n", ""),
    "GML": (".gml", "graph [\n", "node [ id {} ]\n", "", "edge [ source {} target {} ]\n", "]"),
    "GraphML": (
        ".graphml",
        "<graphml><graph>\n",
        '<node id="n{}"/>\n',
        "",
        '<edge source="n{}" target="n{}"/>\n',
        "</graph></graphml>",
    ),
}


def write(folder: str, form: str, edges: int) -> Path:
    """Random edges in random order, which is the worst for the cache. The mean degree is 16."""
    suffix, opening, node, between, edge, close = FORMATS[form]
    path, n, generator = Path(folder, "graph" + suffix), edges // 8, np.random.default_rng(1)
    with gzip.open(path, "wt", 1) if suffix.endswith(".gz") else path.open("w") as file:
        file.write(opening + "".join(map(node.format, range(1, n + 1))))
        file.write(between.format(n=n, edges=edges))
        for _ in range(edges // 10**4):
            file.write((edge * 10**4).format(*generator.integers(1, n + 1, 2 * 10**4).tolist()))
        file.write(close)
    return path


def measure(path: Path, edges: int) -> tuple[float, float]:
    """CPU seconds to read a file, and the peak bytes of the whole process."""
    warnings.simplefilter("ignore")
    qv.graphs.random(10, k=2, seed=1)  # load the compiled kernels
    start = time.process_time()
    graph = qv.graphs.read(path)
    seconds = time.process_time() - start
    assert 0.999 * edges < graph.degrees.sum() / 2 <= edges  # all but the few chance repeats
    return seconds, peak_bytes()


def main() -> None:
    header("File", "10⁶ edges (s)", "10⁷ edges (s)", "Ratio", "Peak at 10⁷ (GB)")
    for form in FORMATS:
        results = []
        for edges in SIZES:
            with tempfile.TemporaryDirectory() as folder:
                results.append(in_fresh_process(measure, write(folder, form, edges), edges))
        (small, _), (large, peak) = results
        row(form, f"{small:.1f}", f"{large:.1f}", f"{large / small:.1f}", f"{peak / 1e9:.2f}")
